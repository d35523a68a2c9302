// Package quicklook makes a small range-compressed picture of any number of SAR echoes.
package quicklook

import (
	"image"
	"math"
	"slices"

	"github.com/downlink/downlink/sar"
	"github.com/downlink/downlink/sar/chirp"
)

// A Look collects every so many lines, and fewer as more come.
type Look struct {
	width, height int
	stride        int
	rows          []line
	filter        chirp.Filter
}

// A line is a packet, or its pixels, or missing.
type line struct {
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
		l.rows = append(l.rows, line{})
	}
	l.rows = append(l.rows, line{packet: &sar.Packet{Header: *h, Data: slices.Clone(data)}})
}

// power returns each line's pixels. Each takes its strongest sample, so that point targets stay.
func (l *Look) power() (rows [][]float32) {
	var samples []complex64
	var err error
	for i := range l.rows {
		r := &l.rows[i]
		if r.packet != nil {
			samples, err = r.packet.AppendSamples(samples[:0])
			if err == nil && l.filter.Apply(&r.packet.Header, samples) == nil {
				r.pixels = make([]float32, min(l.width, len(samples)))
				for x := range r.pixels {
					for _, s := range samples[(x*len(samples)+len(r.pixels)-1)/len(r.pixels) : ((x+1)*len(samples)+len(r.pixels)-1)/len(r.pixels)] {
						r.pixels[x] = max(r.pixels[x], real(s)*real(s)+imag(s)*imag(s))
					}
				}
			}
		}
		r.packet, rows = nil, append(rows, r.pixels)
	}
	return rows
}

// Image returns the picture, in dB, with range across and time down. It is nil if no line was drawn.
func (l *Look) Image() *image.Gray {
	rows := l.power()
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
