package process

import "bytes"

// Tail keeps the end of a stream.
type Tail struct {
	data  []byte
	limit int
	// searched is how much of data is known to hold no line feed.
	searched int
}

func (t *Tail) write(chunk []byte) {
	if len(t.data)+len(chunk) > 2*t.limit {
		t.data, t.searched = t.data[:copy(t.data, t.data[len(t.data)-t.limit-1:])], 0
	}
	t.data = append(t.data, chunk...)
}

func (t *Tail) reset() { t.data, t.searched = t.data[:0], 0 }

// Cut reports whether Bytes lacks the start of the stream.
func (t *Tail) Cut() bool { return len(t.data) > t.limit }

// Bytes returns the end of the stream, from the start of a line.
func (t *Tail) Bytes() []byte {
	if len(t.data) <= t.limit {
		return t.data
	}
	_, lines, _ := bytes.Cut(t.data[len(t.data)-t.limit-1:], []byte("\n"))
	return lines
}

// takeLines removes and yields the whole lines.
func (t *Tail) takeLines(yield func(line []byte) bool) {
	start := 0
	for more := true; more; {
		i := bytes.IndexByte(t.data[t.searched:], '\n')
		if i < 0 {
			t.searched = len(t.data)
			break
		}
		end := t.searched + i
		more = yield(t.data[start:end])
		start, t.searched = end+1, end+1
	}
	if start > 0 {
		t.data, t.searched = t.data[:copy(t.data, t.data[start:])], t.searched-start
	}
}

// endLine completes an unfinished last line, and tells whether anything is left.
func (t *Tail) endLine() bool {
	if len(t.data) > 0 && t.data[len(t.data)-1] != '\n' {
		t.data = append(t.data, '\n')
	}
	return len(t.data) > 0
}
