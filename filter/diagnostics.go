package filter

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/record"
)

func (l *leader) diagnose(result *record.Result) {
	var innovation, observed float64
	var indefinite, negative int
	for n, step := range l.saved.Steps {
		innovation, indefinite = innovation+step.Innovation, indefinite+step.Indefinite
		for _, value := range l.observations.Values[n] {
			if !math.IsNaN(value) {
				observed++
			}
		}
		for _, o := range result.Filtering.Outputs {
			if o.Variance[n].Value < 0 {
				negative++
			}
		}
	}
	ratio := innovation / observed
	result.Filtering.Innovation = record.Number(ratio)
	// Under the model, the innovation is chi-squared. It must exceed its mean both materially and significantly.
	const materialRatio, significance = 1.5, 1e-3
	if ratio > materialRatio && (distuv.ChiSquared{K: observed}).Survival(innovation) < significance {
		record.Warn(result, "observations_unexplained", "The observations lie %.3g times as far from the forecasts as "+
			"the model and the noise allow, so the filtered variances are too small. Check the observations' units "+
			"and noise, and that the model has noise for what it leaves out.", math.Sqrt(ratio))
	}
	for _, sensor := range result.Filtering.Sensors {
		if !slices.ContainsFunc(sensor.Values, record.Number.Known) {
			record.Warn(result, "never_observed",
				"The column %q has had no value so far. Check that it is the right one.", sensor.Column)
		}
	}
	if indefinite > 0 {
		record.Warn(result, "indefinite_covariance", "In %d of %d updates, the multilevel covariance of the "+
			"observations had a large negative part, which was dropped. That biases the filter beyond its stated "+
			"errors. Use more pairs, fewer ensembles, or a finer level 0.", indefinite,
			len(l.saved.Steps)*(l.saved.Plan.Ensembles-l.saved.Plan.Added))
	}
	if negative > 0 {
		record.Warn(result, "negative_variance", "%d of the filtered variances came out negative, "+
			"as a multilevel estimate can. Use more pairs, or a finer level 0.", negative)
	}
	for _, e := range result.Filtering.Errors {
		if e.LocalisationBias > e.StandardError {
			record.Warn(result, "localisation_bias", "The taper gives the %s a bias of about %.2g, which is more than "+
				"its standard error and may be understated. More particles will not lessen it: in another folder, "+
				"widen filter.localisation_radius.", e.Of(e.Output), e.LocalisationBias)
			break
		}
	}
	if l.problem.Ensembles == 1 {
		record.Warn(result, "one_ensemble", "The standard errors treat the particles as independent. They leave out "+
			"the noise of the gain, which is most of the error where observations are accurate. "+
			"Set filter.ensembles to 8 or more to measure it.")
	}
	levels, forced := len(result.Levels), l.sized() || len(l.job.Model.Levels) < leastTerms
	if levels < leastTerms && forced && !l.exact(result.Levels[levels-1].Level) {
		record.Warn(result, "too_few_levels", "One level shows no bias, and with two it is taken to halve from each "+
			"to the next. Use three, or set finest_is_exact.")
	}
}

func (l *leader) judge(result *record.Result) {
	result.Status, result.PredictedWork = decomposition.Completed, 0
	finest := result.Levels[len(result.Levels)-1].Level
	for _, e := range result.Filtering.Errors {
		switch {
		case !e.Tolerance.Known():
			continue
		case e.RMSE <= e.Tolerance:
			if result.Status == decomposition.Completed {
				result.Status = decomposition.Converged
			}
			continue
		case e.LocalisationBias > max(e.Tolerance, e.Bias)/2:
			record.Warn(result, "radius_too_small", "The %s has a bias of %.2g from the taper, and a tolerance of "+
				"%.2g. Widen filter.localisation_radius, in another folder.", e.Of(e.Output), e.LocalisationBias,
				e.Tolerance)
		case e.Bias > e.Tolerance/2 && finest == len(l.job.Model.Levels)-1:
			record.Warn(result, "levels_exhausted", "The %s has a bias of %.2g on the finest level, "+
				"and a tolerance of %.2g. Add levels, or loosen it.", e.Of(e.Output), e.Bias, e.Tolerance)
		case l.problem.Budget > 0 && 2*l.work(&l.saved.Plan) > l.problem.Budget:
			record.Warn(result, "budget_exhausted", "The %s has an error of %.2g, and a tolerance of %.2g. "+
				"Raise filter.budget_per_time, in another folder.", e.Of(e.Output), e.RMSE, e.Tolerance)
		default:
			record.Warn(result, "tolerance_not_met", "The %s has an error of %.2g over all times, and a tolerance of "+
				"%.2g. In another folder, ask for more samples, or leave them to the tolerance and give a longer "+
				"filter.pilot_times.", e.Of(e.Output), e.RMSE, e.Tolerance)
		}
		result.Status = decomposition.NotConverged
	}
}
