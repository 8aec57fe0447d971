package archive

import "github.com/mlmc/mlmc/internal/record"

const ranksPath = "/timing/ranks"

func writeRanks(a *access, ranks []record.RankTime) {
	if len(ranks) == 0 {
		return
	}
	var table []float64
	for _, rank := range ranks {
		table = append(table, float64(rank.Workers), rank.BusySeconds)
	}
	writeColumns(a, ranksPath, table, len(ranks), []string{"workers", "busy_seconds"})
}

func readRanks(a *access) (ranks []record.RankTime) {
	if !a.exists(ranksPath) {
		return nil
	}
	for _, row := range readRows[float64](a, ranksPath, anyRows, 2) {
		ranks = append(ranks, record.RankTime{Workers: int(row[0]), BusySeconds: row[1]})
	}
	return ranks
}
