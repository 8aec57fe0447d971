package runfile

import (
	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/decomposition/proposal"
	"github.com/mlmc/mlmc/internal/record"
)

const proposalPath = "/restart/proposal"

func readProposal(a *access, state *record.State) {
	if !a.exists(proposalPath) {
		return
	}
	state.Proposal = a.text(proposalPath)
	a.do(func() error {
		p, err := proposal.Parse(state.Proposal)
		a.require(p == nil || p.Inputs == len(state.Inputs), "%s has other inputs than the run", proposalPath)
		return err
	})
}

// writeWeights gives each archived sample of importance sampling its weight.
func (d *Draft) writeWeights(a *access, state *record.State) {
	p, err := proposal.Parse(state.Proposal)
	a.do(func() error { return err })
	for _, t := range state.Terms {
		if t.Role == decomposition.Weighted {
			var indices []int64
			index := d.terms[t.Term].index
			readPiece(a, index, &indices, 0, int(index.Rows()))
			write(a, termPath(t.Term)+"/weight", record.Weights(p, t.Term, indices))
		}
	}
}
