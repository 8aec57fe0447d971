package airfoil

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const tunnelReynolds = 6.5e6

// flatPlate is the end of a layer in a uniform stream, with stations that crowd near the trip.
func flatPlate(a air) profile {
	const laminarRun, steps = 1e-3, 64
	l := &layer{air: a, tripTheta: a.laminarTheta(laminarRun*a.thwaites(1), 1), posts: make([]post, steps+1)}
	for k := range l.posts {
		l.posts[k].arc, l.posts[k].outer = math.Pow(float64(k)/steps, 2), 1
	}
	l.guess()
	for range 100 {
		l.advance()
	}
	return l.posts[steps].profile
}

func TestATurbulentFlatPlate(t *testing.T) {
	for _, reynolds := range []float64{1e6, 1e7, 1e8} {
		end := flatPlate(air{0, reynolds})
		// Kármán and Schoenherr's mean friction is 2 θ / x.
		mean := 0.003
		for range 20 {
			mean = math.Pow(0.242/math.Log10(reynolds*mean), 2)
		}
		near(t, "theta", end.theta, mean/2, 0.05*mean/2)
		// Coles and Fernholz's local friction, and the shape factor of Clauser's equilibrium layer.
		root := 1 / (math.Log(reynolds*end.theta)/0.384 + 4.127)
		if reynolds <= 1e7 { // beyond, Swafford's friction lies above theirs: by 7% at 1e8
			near(t, "friction", end.friction, root*root, 0.05*root*root)
		}
		near(t, "shape factor", end.displacement/end.theta, 1/(1-7.135*root), 0.05)
		t.Logf("Re = %g: theta %+.1f%%, friction %+.1f%%", reynolds, 200*end.theta/mean-100,
			100*end.friction/(root*root)-100)
	}
}

func TestTheLaminarLayerIsBlasiuss(t *testing.T) {
	a := air{0, 1e6}
	near(t, "theta", a.laminarTheta(a.thwaites(1), 1), 0.664e-3, 0.02*0.664e-3)
}

// xfoil gives C_L and C_D of RAE 2822 on XFOIL's finest panels, with the same trip.
func xfoil(t *testing.T, mach, alpha float64) (lift, drag float64) {
	t.Helper()
	const prompts = "PLOP\nG F\n\nLOAD foil.dat\nOPER\nVISC %v\nMACH %v\nITER 100\nVPAR\nXTR %v %[3]v\n\n" +
		"PACC\npolar.txt\npolar.dump\nALFA %v\n\nQUIT\n"
	script, err := filepath.Abs("../../examples/xfoil/solve.py")
	if err != nil {
		t.Fatal(err)
	}
	command := exec.CommandContext(t.Context(), "python3",
		append([]string{script, "363"}, slices.Repeat([]string{"1"}, 10)...)...)
	command.Dir = t.TempDir()
	command.Stdin = strings.NewReader(fmt.Sprintf(prompts, tunnelReynolds, mach, trip, alpha))
	printed, err := command.CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %s", err, printed)
	}
	lines := strings.Split(strings.TrimSpace(string(printed)), "\n")
	if _, err := fmt.Sscanf(lines[len(lines)-1], "CL = %g, CD = %g", &lift, &drag); err != nil {
		t.Fatal(err)
	}
	return lift, drag
}

func TestSubsonicFlowAgreesWithXFOIL(t *testing.T) {
	lift, drag := xfoil(t, 0.6, 2.31)
	got := solve(t, 192, changes{"reynolds": tunnelReynolds, "mach": 0.6})
	near(t, "cl", got["cl"], lift, 0.05*lift)
	near(t, "cd", got["cd"], drag, 0.1*drag)
	t.Logf("cl is %.4f and cd %.5f, where XFOIL has %.4f and %.5f", got["cl"], got["cd"], lift, drag)
}

func TestCase6AgreesWithTheWindTunnel(t *testing.T) {
	got := solve(t, 128, changes{"reynolds": tunnelReynolds, "lift": 0.743})
	near(t, "cd", got["cd"], 0.0127, 0.15*0.0127)
	near(t, "angle", got["angle"], 2.31, 0.5)
}

func TestASymmetricSectionHasTwoLikeLayers(t *testing.T) {
	got := solve(t, 48, changes{"reynolds": 9e6, "naca": 12, "mach": 0.78, "alpha": 0})
	near(t, "cl", got["cl"], 0, 5e-6)
}

func TestFlowThatSeparatesBehindTheShockConverges(t *testing.T) {
	shape, _, _ := defaults().section()
	s, free := newSteady(64), stream{mach: 0.79, lift: 0.6, trimmed: true, reynolds: tunnelReynolds}
	if err := s.solve(t.Context(), &shape, &free); err != nil {
		t.Fatal(err)
	}
	if !slices.ContainsFunc(s.viscous.layers[1].posts, func(p post) bool { return p.friction < 0 }) {
		t.Error("the upper layer is attached")
	}
}

func TestAViscousSampleHasTheSameBitsInAnyCompany(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	samples := []changes{{"lift": 9, "reynolds": tunnelReynolds}} // fails, and must leave no trace
	for _, reynolds := range []float64{tunnelReynolds, 0, 1e6, 1e8, 0, 1e7} {
		design := randomDesign(r)
		design["reynolds"] = reynolds
		samples = append(samples, design)
	}
	sameAlone(t, []int{48}, samples)
}
