// Package importance estimates rare events by importance sampling across the levels.
//
// It first learns where an output fails, on the cheapest level that agrees with the next ones: widely spread samples
// meet the regions of failure, a search finds the design point of each (Hasofer and Lind 1974; Rackwitz and Fiessler
// 1978), and the cross-entropy method fits a Gaussian mixture around those (Papaioannou, Geyer and Straub 2019). The
// mixture keeps a defensive share of the original law (Hesterberg 1995), and is then frozen.
//
// Its samples are solved on that base level. Those near the threshold are the likeliest to be solved again on a finer
// one (after Elfverson, Hellman and Målqvist 2016), and their weights undo that choice. To the ordinary planner these
// terms are a multilevel study of their own, whose statistics read the weighted samples.
package importance
