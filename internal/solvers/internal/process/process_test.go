package process

import (
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"
)

func TestARanksVariablesAreRemovedAndTheUsersKept(t *testing.T) {
	kept := []string{"OMPI_MCA_btl", "OMPI_ALLOW_RUN_AS_ROOT", "PMIX_MCA_gds", "SLURM_JOB_ID",
		"OMPI_MCA_pmix_base_verbose"}
	removed := []string{"OMPI_MCA_hwloc_base_binding_policy", "OMPI_UNIVERSE_SIZE", "OMPI_MCA_orte_hnp_uri",
		"PMIX_NAMESPACE", "PMI_FD", "SLURM_PROCID", "SLURM_EXTERNAL_LAUNCHER"}
	for _, name := range slices.Concat(kept, removed) {
		t.Setenv(name, "1")
	}
	if !Inherited().Has(removed[0]) {
		t.Error("with no launcher, the variables are the user's own")
	}
	t.Setenv("PMIX_RANK", "1")
	for _, name := range slices.Concat(kept, removed) {
		if Inherited().Has(name) != slices.Contains(kept, name) {
			t.Errorf("wrong about %s", name)
		}
	}
}

func TestOnlyAnAbandonedScratchIsRemoved(t *testing.T) {
	parent := t.TempDir()
	open := func() *Slot {
		slot, err := (&Scratch{Parent: parent}).Open()
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = slot.Close() })
		return slot
	}
	live := open().scratch.root
	abandoned, foreign, old := live+"0", live+"-notes", time.Now().Add(-time.Hour)
	for _, folder := range []string{live, abandoned, foreign} {
		if err := os.MkdirAll(filepath.Join(folder, "1"), 0o777); err != nil || os.Chtimes(folder, old, old) != nil {
			t.Fatal(err)
		}
	}
	open()
	for _, folder := range []string{live, abandoned, foreign} {
		if _, err := os.Stat(folder); (err != nil) != (folder == abandoned) {
			t.Errorf("%s: %v", folder, err)
		}
	}
}
