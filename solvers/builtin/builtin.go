// Package builtin lists the models that come with mlmc.
package builtin

import (
	"github.com/mlmc/mlmc/solvers"
	"github.com/mlmc/mlmc/solvers/airfoil"
	"github.com/mlmc/mlmc/solvers/allencahn"
	"github.com/mlmc/mlmc/solvers/burgers"
	"github.com/mlmc/mlmc/solvers/darcy"
	"github.com/mlmc/mlmc/solvers/decay"
	"github.com/mlmc/mlmc/solvers/diffusion"
	"github.com/mlmc/mlmc/solvers/elliptic3d"
	"github.com/mlmc/mlmc/solvers/gbm"
	"github.com/mlmc/mlmc/solvers/heat"
	"github.com/mlmc/mlmc/solvers/internal/advection"
	"github.com/mlmc/mlmc/solvers/lorenz"
	"github.com/mlmc/mlmc/solvers/poisson"
	"github.com/mlmc/mlmc/solvers/rectangle"
	"github.com/mlmc/mlmc/solvers/vanderpol"
)

// Models returns every built-in model.
func Models() []solvers.Builtin {
	return []solvers.Builtin{
		gbm.Builtin(),
		poisson.Builtin(),
		diffusion.Builtin(),
		burgers.Builtin(),
		decay.Builtin(),
		darcy.Builtin(),
		elliptic3d.Builtin(),
		vanderpol.Builtin(),
		lorenz.Builtin(),
		airfoil.Builtin(),
		rectangle.Builtin(),
		heat.Builtin(),
		allencahn.Builtin(),
		advection.Builtin(),
	}
}
