package mpi

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"sync"
	"testing"
)

// conform is what one rank does to check a communicator. It makes every call
// whatever went wrong before, so that no other rank is left waiting.
func conform(c Comm) error {
	return errors.Join(
		checkMessages(c), checkBroadcast(c), checkGather(c), checkAllreduce(c),
		checkSplit(c), checkSplitNode(c), checkConcurrentCommunicators(c),
	)
}

func payload(rank, length int) []byte {
	return bytes.Repeat([]byte{byte(rank), 1, 2, 3, 4, 5, 6}, length/7+1)[:length]
}

func expect(holds bool, err error, format string, args ...any) error {
	if holds && err == nil {
		return nil
	}
	return errors.Join(fmt.Errorf(format, args...), err)
}

// checkMessages has every rank send to every other before any receives.
func checkMessages(c Comm) (failures error) {
	lengths := []int{1, 3 << 20, 100}
	for to := range c.Size() {
		for _, length := range lengths {
			failures = errors.Join(failures, c.Send(to, payload(c.Rank(), length)))
		}
	}
	received := make([]int, c.Size())
	for left := len(lengths) * c.Size(); left > 0; runtime.Gosched() {
		from, data, err := c.Receive()
		if err != nil {
			return err
		}
		if data != nil {
			want := payload(from, lengths[received[from]])
			failures = errors.Join(failures, expect(bytes.Equal(data, want), nil, "message %d from rank %d",
				received[from], from))
			received[from]++
			left--
		}
	}
	return failures
}

func checkBroadcast(c Comm) (failures error) {
	for _, length := range []int{0, 1, 5 << 20} {
		var data []byte
		if c.Rank() == 0 {
			data = payload(0, length)
		}
		got, err := c.Broadcast(data)
		failures = errors.Join(failures, expect(bytes.Equal(got, payload(0, length)), err, "broadcast of %d bytes",
			length))
		clear(got) // no other rank may notice
	}
	return failures
}

func checkGather(c Comm) (failures error) {
	for i, length := range []func(rank int) int{
		func(int) int { return 0 },
		func(rank int) int { return (rank + 1) % 2 * (rank + 3) },
		func(rank int) int { return 10<<20 + rank },
	} {
		mine := payload(c.Rank(), length(c.Rank()))
		got, err := c.Gather(mine)
		var want [][]byte
		if c.Rank() == 0 {
			for rank := range c.Size() {
				want = append(want, payload(rank, length(rank)))
			}
		}
		right := slices.EqualFunc(got, want, bytes.Equal) && (got == nil) == (c.Rank() != 0)
		failures = errors.Join(failures, expect(right, err, "gather %d", i))
		clear(mine)
	}
	return failures
}

func checkAllreduce(c Comm) (failures error) {
	rank, size := int64(c.Rank()), int64(c.Size())
	for _, repeats := range []int{0, 1, 100_000} {
		sums := slices.Repeat([]int64{rank, -1, 1<<58 + 1}, repeats)
		err := c.AllreduceSum(sums)
		want := slices.Repeat([]int64{size * (size - 1) / 2, -size, size<<58 + size}, repeats)
		failures = errors.Join(failures, expect(slices.Equal(sums, want), err, "sum of %d values", len(sums)))

		maxima := slices.Repeat([]int64{rank - 1, -rank, math.MinInt64}, repeats)
		err = c.AllreduceMax(maxima)
		want = slices.Repeat([]int64{size - 2, 0, math.MinInt64}, repeats)
		failures = errors.Join(failures, expect(slices.Equal(maxima, want), err, "maximum of %d values", len(maxima)))
	}
	return failures
}

func checkSplit(c Comm) (failures error) {
	nobody, err := c.Split(false)
	failures = expect(nobody == nil, err, "split without members")
	for parity := range 2 {
		member := c.Rank()%2 == parity
		sub, err := c.Split(member)
		failures = errors.Join(failures, expect((sub != nil) == member, err, "membership of split %d", parity))
		if sub != nil {
			placed := sub.Rank() == c.Rank()/2 && sub.Size() == (c.Size()+1-parity)/2
			failures = errors.Join(failures, expect(placed, nil, "position in split %d", parity), checkAllreduce(sub),
				sub.Free())
		}
	}
	return failures
}

func checkSplitNode(c Comm) error {
	node, err := c.SplitNode()
	if err != nil {
		return err
	}
	return errors.Join(
		expect(node.Rank() == c.Rank() && node.Size() == c.Size(), nil, "position on the node"),
		node.Free(), node.Free(),
		expect(errors.Is(node.AllreduceSum(nil), errFreed), nil, "use after Free"),
	)
}

// Rank 0 waits in one communicator before it enters the other, where the rest already wait.
func checkConcurrentCommunicators(c Comm) error {
	other, err := c.Split(true)
	if err != nil {
		return err
	}
	if c.Rank() != 0 {
		return errors.Join(checkAllreduce(other), checkAllreduce(c), other.Free())
	}
	second := make(chan error)
	go func() { second <- checkAllreduce(other) }()
	return errors.Join(checkAllreduce(c), <-second, other.Free())
}

func onEveryRank(size int, job func(Comm)) {
	var ranks sync.WaitGroup
	for _, c := range InProcess(size) {
		ranks.Go(func() { job(c) })
	}
	ranks.Wait()
}

func TestInProcessConforms(t *testing.T) {
	for _, size := range []int{1, 2, 3, 5} {
		onEveryRank(size, func(c Comm) {
			if err := conform(c); err != nil || c.Size() != size {
				t.Errorf("rank %d of %d: %v", c.Rank(), size, err)
			}
		})
	}
}

func TestInProcessReportsDisagreement(t *testing.T) {
	onEveryRank(2, func(c Comm) {
		if err := []func([]int64) error{c.AllreduceSum, c.AllreduceMax}[c.Rank()](nil); err == nil {
			t.Error("different collectives gave no error")
		}
		if err := c.AllreduceSum(make([]int64, c.Rank())); err == nil {
			t.Error("different lengths gave no error")
		}
	})
}

func TestSingleRankDoesNotCopy(t *testing.T) {
	c, data, values := InProcess(1)[0], payload(0, 100), make([]int64, 100)
	allocations := testing.AllocsPerRun(10, func() {
		_, _ = c.Broadcast(data)
		_ = c.AllreduceSum(values)
	})
	if parts, _ := c.Gather(data); allocations != 0 || &parts[0][0] != &data[0] {
		t.Errorf("%v allocations, or Gather made a copy", allocations)
	}
}
