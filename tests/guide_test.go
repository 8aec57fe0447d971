package tests

import (
	"flag"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/internal/test/sweep"
	"github.com/mlmc/mlmc/internal/test/testenv"
)

var rewrite = flag.Bool("rewrite", false, "write what the commands of the guide and the README print into their pages")

var (
	fileSentence = regexp.MustCompile("(Save this as|Add this to the end of)?\\s`([^`]+)`(\\sholds)?:\n\n$")
	typedCommand = regexp.MustCompile(`(?m)^\$ ((?:.*\\\n)*.*)\n`)
	exitComment  = regexp.MustCompile(`# exits with (\d+)$`)
	progressLine = regexp.MustCompile(`(?m)^mlmc: .*iteration \d.*\n`)
	timedLine    = regexp.MustCompile(`(?m)^Time: .*(\n {6}.*)*$`)
)

// home stands in the pages for the folder in which the reader starts.
const home = "/home/me"

// reader follows pages as a person would, in one folder.
//
// A code block after "Save this as `name`:" or "Add this to the end of `name`:" goes into that file, and one after
// "`name` holds:" must equal it. In a console block, each line after "$ " is typed, and must print what stands below
// it. It must exit with 0, unless it ends in a comment such as "# exits with 3".
type reader struct {
	t            *testing.T
	home, folder string
}

func newReader(t *testing.T) *reader {
	folder, err := filepath.EvalSymlinks(t.TempDir())
	if err == nil {
		err = os.Symlink(filepath.Dir(program), filepath.Join(folder, "bin"))
	}
	if err != nil {
		t.Fatal(err)
	}
	return &reader{t, folder, folder}
}

func (r *reader) follow(path string) {
	page, last := string(readFile(r.t, path)), 0
	var fresh strings.Builder
	for _, at := range codeBlock.FindAllStringSubmatchIndex(page, -1) {
		shown := page[at[4]:at[5]]
		actual := r.block(page[last:at[0]], page[at[2]:at[3]], shown)
		if !*rewrite && timedLine.ReplaceAllString(actual, "") != timedLine.ReplaceAllString(shown, "") {
			r.t.Errorf("%s shows\n%s\nbut a reader gets\n%s\nIf that is right, run this test with -rewrite, and "+
				"check the text around it.", path, shown, actual)
		}
		fresh.WriteString(page[last:at[4]] + actual)
		last = at[5]
	}
	if *rewrite {
		writeFile(r.t, path, fresh.String()+page[last:])
	}
}

// block does what a code block and the text before it say, and returns the block as it should be.
func (r *reader) block(before, language, code string) string {
	if language == "console" {
		var session string
		outputs := typedCommand.Split(code, -1)[1:]
		for i, typed := range typedCommand.FindAllStringSubmatch(code, -1) {
			session += typed[0] + r.excerpt(r.enter(typed[1]), outputs[i])
		}
		return session
	}
	if words := fileSentence.FindStringSubmatch(before); words != nil {
		path := filepath.Join(r.folder, words[2])
		switch {
		case words[3] != "":
			return string(readFile(r.t, path))
		case words[1] == "Save this as":
			writeFile(r.t, path, code)
		case words[1] != "":
			writeFile(r.t, path, string(readFile(r.t, path))+"\n"+code)
		}
	}
	return code
}

// enter runs a command line, and returns what it prints. Stderr counts only where the command fails, since its notes
// depend on the machine's load.
func (r *reader) enter(line string) string {
	if folder, found := strings.CutPrefix(line, "cd "); found {
		r.folder = filepath.Join(r.folder, folder)
		return ""
	}
	code := 0
	if comment := exitComment.FindStringSubmatch(line); comment != nil {
		code, _ = strconv.Atoi(comment[1])
	}
	python, err := filepath.Abs("../python")
	if err != nil {
		r.t.Fatal(err)
	}
	shell := exec.Command("sh", "-c", strings.Replace(line, "mpirun -n 2 mlmc", strings.Join(command(2).Args, " "), 1))
	shell.Dir, shell.Env = r.folder, append(testenv.MPIEnvironment(), "PYTHONPATH="+python, "PYTHONDONTWRITEBYTECODE=1",
		"PATH="+filepath.Dir(program)+string(os.PathListSeparator)+os.Getenv("PATH"))
	ended := start(r.t, shell).wait(code)
	printed := ended.stdout.String()
	if code == 1 || code == 2 {
		printed += progressLine.ReplaceAllString(ended.stderr.String(), "")
	}
	return strings.ReplaceAll(printed, r.home, home)
}

// excerpt shortens an output as the page does. Where that has a line "...", each of its paragraphs stands for the next
// line that begins with the same word, and the rest of that line's paragraph.
func (r *reader) excerpt(printed, shown string) string {
	if !strings.Contains("\n"+shown, "\n...\n") {
		return printed
	}
	text, rest := "", "\n"+printed
	for paragraph := range strings.SplitSeq(strings.ReplaceAll("\n"+shown, "\n...\n", "\n\n"), "\n\n") {
		words := strings.Fields(paragraph)
		if len(words) == 0 {
			continue
		}
		at := strings.Index(rest, "\n"+words[0])
		if at < 0 {
			r.t.Fatalf("no line begins with %q, as in\n%s\nA reader gets\n%s", words[0], shown, printed)
		}
		if at > 0 {
			text += "...\n"
		} else if text != "" {
			text += "\n"
		}
		kept, after, _ := strings.Cut(strings.TrimSuffix(rest[at+1:], "\n"), "\n\n")
		text, rest = text+kept+"\n", "\n"+after
	}
	if rest != "\n" {
		text += "...\n"
	}
	return text
}

// slabStatistics returns the exact mean temperature of the steel, and its probability of passing 500 C. The temperature
// is linear in the normal one of the fire, so only the cover and the diffusivity need the midpoint rule.
func slabStatistics() (mean, failure float64) {
	const points = 400
	logVariance := math.Log1p(0.08 * 0.08 / (0.5 * 0.5))
	for i := range points {
		cover := 30 + 20*(float64(i)+0.5)/points
		for j := range points {
			score := math.Sqrt2 * math.Erfinv(2*(float64(j)+0.5)/points-1)
			diffusivity := 0.5 * math.Exp(score*math.Sqrt(logVariance)-logVariance/2)
			share := math.Erfc(cover / (2 * math.Sqrt(diffusivity*3600)))
			mean += (20 + 780*share) / (points * points)
			failure += math.Erfc((480/share-780)/(50*math.Sqrt2)) / (2 * points * points)
		}
	}
	return mean, failure
}

func TestTheGuideWorksAsWritten(t *testing.T) {
	t.Parallel()
	r, contents := newReader(t), string(readFile(t, "../docs/README.md"))
	for _, link := range regexp.MustCompile(`(?m)^\d+\. .*\((guide/.*)\)$`).FindAllStringSubmatch(contents, -1) {
		r.follow("../docs/" + link[1])
	}
	start(t, exec.Command("bash", "-n", filepath.Join(r.folder, "job.sh"))).wait(0)

	mean, failure := slabStatistics()
	stated := fmt.Sprintf("%.1f °C", mean)
	if !strings.Contains(string(readFile(t, "../docs/guide/first-study.md")), stated) {
		t.Errorf("the guide does not give the exact mean, %s", stated)
	}
	for _, want := range []struct {
		folder   string
		estimate int
		exact    float64
	}{{"out", 0, mean}, {"out", 2, failure}, {"short/out", 0, mean}} {
		got := mlmc(t, 0, 0, "status", filepath.Join(r.folder, want.folder), "--json").result().Estimates[want.estimate]
		if !(float64(got.Interval[0]) < want.exact && want.exact < float64(got.Interval[1])) {
			t.Errorf("%s: the interval %v misses %v", want.folder, got.Interval, want.exact)
		}
	}
}

// A short run leaves this to TestEveryExampleRunsAsInitWritesIt, which takes a few samples of the same study.
func TestTheReadmeWorksAsWritten(t *testing.T) {
	if sweep.All() || *rewrite {
		t.Parallel()
		newReader(t).follow("../README.md")
	}
}
