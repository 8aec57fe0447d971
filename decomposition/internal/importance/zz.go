package importance

import (
	"fmt"
	"os"
)

var debug = os.Getenv("TRACE") != ""

func trace(format string, args ...any) {
	if debug {
		fmt.Printf(format+"\n", args...)
	}
}
