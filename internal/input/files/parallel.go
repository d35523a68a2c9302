package files

import (
	"io"
	"os"
	"runtime"
	"sync"
)

// leastShare is the part of a read that is worth waking a core for.
const leastShare = 512 << 10

// A sharedFile splits a long read among cores, since copying from the system's cache is
// much of the work on a good link. A reader asks for so much only if it has been given several jobs.
type sharedFile struct {
	file   *os.File
	offset int64
}

func openShared(name string) (io.ReadCloser, error) {
	file, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	return &sharedFile{file: file}, nil
}

func (f *sharedFile) Close() error { return f.file.Close() }

func (f *sharedFile) Read(p []byte) (n int, err error) {
	shares := len(p) / leastShare
	if shares > 1 {
		n, err = f.readShares(p, min(shares, runtime.GOMAXPROCS(0)))
	} else {
		n, err = f.file.ReadAt(p, f.offset)
	}
	f.offset += int64(n)
	return n, err
}

func (f *sharedFile) readShares(p []byte, shares int) (n int, err error) {
	results := make([]struct {
		n   int
		err error
	}, shares)
	read := func(i int) {
		from, to := i*len(p)/shares, (i+1)*len(p)/shares
		results[i].n, results[i].err = f.file.ReadAt(p[from:to], f.offset+int64(from))
	}
	var others sync.WaitGroup
	for i := 1; i < shares; i++ {
		others.Go(func() { read(i) })
	}
	read(0)
	others.Wait()
	for i := 0; i < shares && err == nil; i++ {
		n += results[i].n
		err = results[i].err
	}
	return n, err
}
