// Package quicklook makes a small range-compressed picture of any number of SAR echoes.
package quicklook

import (
	"image"
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/downlink/downlink/sar"
	"github.com/downlink/downlink/sar/chirp"
)

const maxJobs = 16

// A Look collects every so many lines, and fewer as more come.
type Look struct {
	width, height int
	stride        int
	rows          []*line
}

// A line is a packet, or its pixels, or missing.
type line struct {
	once   sync.Once
	packet *sar.Packet
	pixels []float32
}

// New returns a look of at most the given size.
func New(width, height int) *Look { return &Look{width: width, height: height, stride: 1} }

// Wants reports whether the line in the given row would be drawn.
func (l *Look) Wants(row int) bool {
	for row/l.stride >= l.height {
		for i := 0; i < len(l.rows); i += 2 {
			l.rows[i/2] = l.rows[i]
		}
		l.rows, l.stride = l.rows[:(len(l.rows)+1)/2], 2*l.stride
	}
	return row%l.stride == 0
}

// Add keeps a line that is wanted. It is compressed only if it is still wanted when the picture is made.
func (l *Look) Add(row int, h *sar.Header, data []byte) {
	for len(l.rows) < row/l.stride {
		l.rows = append(l.rows, new(line))
	}
	l.rows = append(l.rows, &line{packet: &sar.Packet{Header: *h, Data: slices.Clone(data)}})
}

// Clone returns a look that can be drawn while l is added to. What either has compressed serves both.
func (l *Look) Clone() *Look {
	clone := *l
	clone.rows = slices.Clone(l.rows)
	return &clone
}

// A compressor is one goroutine's own.
type compressor struct {
	filter  chirp.Filter
	samples []complex64
}

// draw makes a line's pixels. Each takes its strongest sample, so that point targets stay.
func (c *compressor) draw(r *line, width int) {
	packet := r.packet
	r.packet = nil
	if packet == nil {
		return
	}
	var err error
	c.samples, err = packet.AppendSamples(c.samples[:0])
	if err != nil || c.filter.Apply(&packet.Header, c.samples) != nil {
		return
	}
	n := len(c.samples)
	width = min(width, n)
	r.pixels = make([]float32, width)
	for x := range r.pixels {
		for _, s := range c.samples[(x*n+width-1)/width : ((x+1)*n+width-1)/width] {
			r.pixels[x] = max(r.pixels[x], real(s)*real(s)+imag(s)*imag(s))
		}
	}
}

// power returns each line's pixels.
func (l *Look) power(jobs int) [][]float32 {
	rows := make([][]float32, len(l.rows))
	var next atomic.Int64
	var workers sync.WaitGroup
	for range min(max(jobs, 1), maxJobs) {
		workers.Go(func() {
			var c compressor
			for i := next.Add(1) - 1; i < int64(len(rows)); i = next.Add(1) - 1 {
				r := l.rows[i]
				r.once.Do(func() { c.draw(r, l.width) })
				rows[i] = r.pixels
			}
		})
	}
	workers.Wait()
	return rows
}

// Image returns the picture, in dB, with range across and time down. It is nil if no line was drawn.
func (l *Look) Image(jobs int) *image.Gray {
	rows := l.power(jobs)
	all := slices.Concat(rows...)
	if len(all) == 0 {
		return nil
	}
	slices.Sort(all)
	decibels := func(power float32) float64 { return 10 * math.Log10(float64(power)+1e-9) }
	black := decibels(all[len(all)/20])
	span := max(decibels(all[len(all)-1-len(all)/2000])-black, 10)
	picture := image.NewGray(image.Rect(0, 0, len(slices.MaxFunc(rows, func(a, b []float32) int { return len(a) - len(b) })), len(rows)))
	for y, row := range rows {
		for x, power := range row[:min(len(row), picture.Stride)] {
			picture.Pix[y*picture.Stride+x] = uint8(255 * min(max((decibels(power)-black)/span, 0), 1))
		}
	}
	return picture
}
