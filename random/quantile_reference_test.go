package random

import (
	"math"
	"testing"
)

// The references are mpmath 1.3's distribution functions at 120 digits,
// inverted by bisection.
func TestQuantilesMatchMpmath(t *testing.T) {
	probabilities := []float64{0x1p-53, 1e-6, 0.3, 0.75, 1 - 0x1p-53}
	for _, test := range []struct {
		d    Distribution
		want []float64
	}{
		{accepted(Normal(0, 1)), []float64{
			-8.209536151601387, -4.753424308822899, -0.5244005127080408, 0.6744897501960817, 8.209536151601387,
		}},
		{accepted(LogNormal(3, 3)), []float64{
			4.0440330557024183e-10, 1.287435864715153e-05, 4.165342319827503, 151.9374997739023, 997590247003.2173,
		}},
		{accepted(Weibull(1.5, 2)), []float64{
			4.619945108332321e-11, 0.00020000006666670556, 1.0058774298314368, 2.486567769750343, 22.10196479243334,
		}},
		{accepted(Triangular(1, 2, 5)), []float64{
			1.0000000210734243, 1.002, 2.101724650762112, 3.267949192431123, 4.999999963499758,
		}},
		{accepted(Beta(2, 6, 1, 0)), []float64{
			2.299299099347112e-09, 0.00021829730153089192, 0.15592073727214512, 0.34071021430136383, 0.9984145576213069,
		}},
		{accepted(Beta(0.5, 0.5, 1, 0)), []float64{
			3.041306664850247e-32, 2.46740110027031e-12, 0.20610737385376343, 0.8535533905932737, 1.0,
		}},
		{accepted(Beta(0.1, 3, 1, 0)), []float64{
			6.734144882180741e-161, 2.366901351944922e-61, 1.3976351309117845e-06, 0.013663326079194323,
			0.9999857663884523,
		}},
		{accepted(Beta(30, 0.7, 1, 0)), []float64{
			0.3056714865207696, 0.6520195029194316, 0.9732280376490213, 0.9956623130012348, 1.0,
		}},
		{accepted(Beta(80, 100, 1, 0)), []float64{
			0.17858657734532546, 0.2778362186135675, 0.4248544264702752, 0.4693311482395447, 0.7348675334305567,
		}},
		{accepted(Gamma(0.1, 1)), []float64{
			1.7278619370993176e-160, 6.0730483624079264e-61, 3.586086018410947e-06, 0.0353063580735583,
			31.355748766716793,
		}},
		{accepted(Gamma(0.5, 1)), []float64{
			9.680779783384862e-33, 7.853981633978594e-13, 0.07423593091627272, 0.661651848465733, 34.38162610583421,
		}},
		{accepted(Gamma(2, 1)), []float64{
			1.4901161267862523e-08, 0.001414880661479343, 1.0973492107034917, 2.6926345288896956, 40.461567483087464,
		}},
		{accepted(Gamma(30, 1)), []float64{
			4.029979447767459, 10.710858650758844, 26.904563066176394, 33.49073055380957, 99.11132840110844,
		}},
		{accepted(Gamma(1000, 1)), []float64{
			762.0705370261866, 856.8146512793919, 983.1784467578987, 1021.1436879071974, 1282.1590384247145,
		}},
		{accepted(Gumbel(5, 2)), []float64{
			-2.207557985940915, -0.2515838289520216, 4.628746482275269, 7.491798647414476, 78.4736011393542,
		}},
		{accepted(Truncate(accepted(Gumbel(5, 2)), 200, 210)), []float64{
			200.0, 200.0000019865251, 200.7075828274795, 202.73256421552054, 209.99999999999997,
		}},
		{accepted(Truncate(accepted(Gumbel(5, 2)), -7, -6)), []float64{
			-6.279758492396039, -6.109848971765738, -6.009816592502446, -6.002350000587514, -6.0,
		}},
		{accepted(Exponential(3)), []float64{
			3.3306690738754696e-16, 3.000001500001e-06, 1.0700248318161971, 4.1588830833596715, 110.2104017090313,
		}},
		{accepted(Truncate(accepted(Exponential(3)), 300, 310)), []float64{
			300.0, 300.0000028929794, 301.0245053592681, 303.8538625562627, 310.0,
		}},
		{accepted(LogUniform(1e-6, 100)), []float64{
			1.000000000000002e-06, 1.0000184208504057e-06, 0.00025118864315095795, 1.0, 99.9999999999998,
		}},
		{accepted(Truncate(accepted(LogUniform(1e-6, 100)), 1, 2)), []float64{
			1.0, 1.0000006931474208, 1.2311444133449163, 1.681792830507429, 1.9999999999999998,
		}},
		{accepted(Histogram([]float64{-1, 0, 1, 3, 4, 8}, []float64{0, 2, 0, 5, 1})), []float64{
			4.440892098500626e-16, 4e-06, 3.08, 3.8, 7.9999999999999964,
		}},
		{accepted(Truncate(accepted(Histogram([]float64{0, 1, 3, 4, 8}, []float64{2, 0, 5, 1})), 2, 5)), []float64{
			3.0, 3.00000105, 3.315, 3.7875, 4.999999999999997,
		}},
		{accepted(Truncate(accepted(Normal(0, 1)), 10, 12)), []float64{
			10.0, 10.000000099028645, 10.03526003958893, 10.13637059380162, 11.999999960586106,
		}},
		{accepted(Truncate(accepted(Normal(0, 1)), -36, -30)), []float64{
			-31.19928480317169, -30.4565408424629, -30.04006129367795, -30.009577257491085, -30.0,
		}},
		{accepted(Truncate(accepted(Normal(0, 1)), -1, 2)), []float64{
			-0.9999999999999997, -0.9999966169740944, -0.24240381788922682, 0.7474407239640593, 1.9999999999999982,
		}},
		{accepted(Truncate(accepted(LogNormal(3, 3)), 1, 4)), []float64{
			1.0000000000000002, 1.0000016944266983, 1.6023025688136339, 2.9465636331555394, 3.9999999999999996,
		}},
		{accepted(Truncate(accepted(Weibull(1.5, 2)), 40, 50)), []float64{
			40.0, 40.000000298142545, 40.10626937158687, 40.4122527393149, 49.92849159963243,
		}},
		{accepted(Truncate(accepted(Triangular(1, 2, 5)), 1.5, 4)), []float64{
			1.5000000000000004, 1.5000034166549931, 2.1408043089008406, 3.1125413911823125, 3.9999999999999996,
		}},
		{accepted(Truncate(accepted(Gamma(2, 1)), 200, 300)), []float64{
			200.0, 200.0000010050005, 200.35845672240643, 201.39320180197512, 236.90536864548815,
		}},
		{accepted(Truncate(accepted(Beta(2, 6, 1, 0)), 0.999, 1)), []float64{
			0.999, 0.9990000001666905, 0.999057721194892, 0.9992063228857513, 0.9999978080039243,
		}},
		{accepted(Truncate(accepted(Beta(2, 6, 1, 0)), 1e-30, 1e-20)), []float64{
			1.0537186648366614e-28, 1.000000000000005e-23, 5.4772255750516605e-21, 8.660254037844386e-21, 1e-20,
		}},
	} {
		for i, p := range probabilities {
			if got := quantileOf(test.d, p); !isNear(got, test.want[i], 1e-12) {
				t.Errorf("%v at %v: got %v, want %v", test.d, p, got, test.want[i])
			}
		}
	}
}

func TestQuantilesMatchClosedForms(t *testing.T) {
	exponential := func(p float64) float64 { return -math.Log1p(-p) }
	for _, test := range []struct {
		d    Distribution
		want func(p float64) float64
	}{
		{accepted(Constant(-3)), func(float64) float64 { return -3 }},
		{accepted(Uniform(2, 5)), func(p float64) float64 { return 2 + 3*p }},
		{accepted(Uniform(-1, 0)), func(p float64) float64 { return p - 1 }},
		{accepted(Triangular(0, 1, 1)), math.Sqrt},
		{accepted(Triangular(0, 0, 1)), func(p float64) float64 { return -math.Expm1(math.Log1p(-p) / 2) }},
		{accepted(Weibull(2, 3)), func(p float64) float64 { return 3 * math.Sqrt(exponential(p)) }},
		{accepted(Gamma(1, 7)), func(p float64) float64 { return 7 * exponential(p) }},
		{accepted(Beta(1, 1, 3, 2)), func(p float64) float64 { return 2 + 3*p }},
		{accepted(Beta(3, 1, 1, 0)), math.Cbrt},
		{accepted(Beta(1.0/16, 1, 1, 0)), func(p float64) float64 { return math.Pow(p, 16) }},
		{accepted(Beta(1, 50, 1, 0)), func(p float64) float64 { return -math.Expm1(math.Log1p(-p) / 50) }},
		{accepted(Beta(0.5, 0.5, 1, 0)), func(p float64) float64 { return math.Pow(math.Sin(math.Pi*p/2), 2) }},
		{accepted(Truncate(accepted(Uniform(0, 10)), 2, 5)), func(p float64) float64 { return 2 + 3*p }},
		{
			accepted(Truncate(accepted(Gamma(1, 1)), 500, math.Inf(1))),
			func(p float64) float64 { return 500 + exponential(p) },
		},
	} {
		for _, p := range probabilitiesInEveryOctave(40) {
			if got, want := quantileOf(test.d, p), test.want(p); !isNear(got, want, 1e-12) {
				t.Fatalf("%v at %v: got %v, want %v", test.d, p, got, want)
			}
		}
	}
}
