package symbols

import "sync"

const (
	maxJobs = 16
	// spareWorkers hold the chunks that wait, so that no core is idle while the caller is busy.
	spareWorkers = 2
)

// A chunk is so many steps from a symbol on, to be decoded on the guess that the code holds there.
type chunk struct {
	code  Code
	start int64 // in the stream
	steps int

	symbols  []byte
	from, to int // of the chunk's own symbols
}

// A worker decodes one chunk at a time.
type worker struct {
	Stretch
	chunk
	decoded []byte
	running sync.WaitGroup
}

func (w *worker) run() {
	w.decoded = w.decode(w.code, w.symbols, w.from, w.steps, clipOf(w.symbols[w.from:w.to]))
}

// A pool decodes consecutive chunks on several cores, while its caller reads more symbols and uses the bits.
type pool struct {
	workers []worker      // a ring
	first   int           // the one that has the oldest chunk
	busy    int           // how many have one
	cores   chan struct{} // has a token for each worker that runs; nil if the caller does all the work
}

func newPool(jobs int) pool {
	if jobs <= 1 {
		return pool{workers: make([]worker, 1)}
	}
	jobs = min(jobs, maxJobs)
	return pool{workers: make([]worker, jobs+spareWorkers), cores: make(chan struct{}, jobs)}
}

func (c *pool) isFull() bool { return c.busy == len(c.workers) }

func (c *pool) oldest() *worker { return &c.workers[c.first] }

// begin hands out the next chunk. The pool must not be full.
func (c *pool) begin(next chunk) {
	w := &c.workers[(c.first+c.busy)%len(c.workers)]
	w.chunk = next
	c.busy++
	if c.cores == nil {
		w.run()
		return
	}
	w.running.Go(func() {
		c.cores <- struct{}{}
		w.run()
		<-c.cores
	})
}

// finishOldest waits for the oldest chunk. Its worker is valid until the next call of begin.
func (c *pool) finishOldest() *worker {
	w := c.oldest()
	w.running.Wait()
	c.first = (c.first + 1) % len(c.workers)
	c.busy--
	return w
}

// wait returns when no worker reads symbols any more.
func (c *pool) wait() {
	for i := range c.workers {
		c.workers[i].running.Wait()
	}
}

// abandon forgets all chunks that were begun.
func (c *pool) abandon() {
	c.wait()
	c.busy = 0
}
