package ldpc

import (
	"bytes"
	"crypto/subtle"
	"fmt"
	"slices"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/kernel/soft"
)

// A polynomial has a byte for each coefficient, and wraps round at its length. It stands for a circulant, or for a run of bits.
type polynomial []byte

// addProduct adds a times b.
func (p polynomial) addProduct(a, b polynomial) {
	if !slices.Contains(b, 1) {
		return
	}
	twice := slices.Concat(b, b)
	for power, coefficient := range a {
		if coefficient != 0 {
			subtle.XORBytes(p, p, twice[len(b)-power:][:len(b)])
		}
	}
}

func (p polynomial) times(other polynomial) polynomial {
	product := make(polynomial, len(p))
	product.addProduct(p, other)
	return product
}

// isUnit and inverse are for a length n that is a power of two. The nth power of any polynomial of odd weight is then 1.
func (p polynomial) isUnit() bool { return bytes.Count(p, []byte{1})%2 == 1 }

func (p polynomial) inverse() polynomial {
	inverse := p
	for power := 2; power < len(p); power *= 2 {
		p = p.times(p)
		inverse = inverse.times(p)
	}
	return inverse
}

// An Encoder adds parity to frames.
type Encoder struct {
	code   Code
	matrix *soft.Matrix
	// generator says what each run of the frame's bits is multiplied by, for each run of parity.
	generator [][]polynomial
}

// NewEncoder returns an encoder for c.
func NewEncoder(c Code) (*Encoder, error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	e := &Encoder{code: c, matrix: c.matrix()}
	frameColumns := (e.matrix.Zeros + e.matrix.FrameBits) / e.matrix.Size
	if c.Rate == c2Rate {
		e.generator = solveBits(e.matrix, frameColumns)
	} else {
		e.generator = solveCirculants(e.matrix, frameColumns)
	}
	return e, nil
}

// solveCirculants is Gauss-Jordan elimination on whole circulants.
func solveCirculants(m *soft.Matrix, frameColumns int) [][]polynomial {
	rows := make([][]polynomial, len(m.Layers))
	for i, layer := range m.Layers {
		for range m.Columns {
			rows[i] = append(rows[i], make(polynomial, m.Size))
		}
		for _, c := range layer {
			rows[i][c.Column][(m.Size-c.Shift)%m.Size] ^= 1
		}
	}
	for i := range rows {
		column := frameColumns + i
		pivot := i + slices.IndexFunc(rows[i:], func(row []polynomial) bool { return row[column].isUnit() })
		rows[i], rows[pivot] = rows[pivot], rows[i]
		inverse := rows[i][column].inverse()
		for j, p := range rows[i] {
			rows[i][j] = inverse.times(p)
		}
		for other, row := range rows {
			factor := slices.Clone(row[column])
			for j := 0; j < m.Columns && other != i; j++ {
				row[j].addProduct(factor, rows[i][j])
			}
		}
	}
	return rows[:(m.Sent-m.FrameBits)/m.Size]
}

// solveBits eliminates bit by bit, for the first bit of each run of the frame. Two of C2's
// checks follow from the others, and the standard's generator has zeros in the two bits that this leaves free.
func solveBits(m *soft.Matrix, frameColumns int) [][]polynomial {
	unknowns := len(m.Layers) * m.Size
	var rows [][]byte
	for _, layer := range m.Layers {
		for i := range m.Size {
			row := make([]byte, unknowns+frameColumns)
			for _, c := range layer {
				if bit := (i + c.Shift) % m.Size; c.Column >= frameColumns {
					row[(c.Column-frameColumns)*m.Size+bit] ^= 1
				} else if bit == 0 {
					row[unknowns+c.Column] ^= 1
				}
			}
			rows = append(rows, row)
		}
	}
	var solved []int
	for bit := range unknowns {
		if bit%m.Size == m.Size-1 {
			continue
		}
		i := len(solved)
		pivot := i + slices.IndexFunc(rows[i:], func(row []byte) bool { return row[bit] != 0 })
		rows[i], rows[pivot] = rows[pivot], rows[i]
		for other, row := range rows {
			if other != i && row[bit] != 0 {
				subtle.XORBytes(row, row, rows[i])
			}
		}
		solved = append(solved, bit)
	}
	generator := make([][]polynomial, len(m.Layers))
	for run := range generator {
		for range frameColumns {
			generator[run] = append(generator[run], make(polynomial, m.Size))
		}
	}
	for i, bit := range solved {
		for column, value := range rows[i][unknowns:] {
			generator[bit/m.Size][column][bit%m.Size] = value
		}
	}
	return generator
}

// Append appends the symbols of the codeword that carries frame. Each is 64 or -64.
func (e *Encoder) Append(symbols []int8, frame []byte) ([]int8, error) {
	m := e.matrix
	if m == nil || len(frame) != e.code.FrameLength {
		return symbols, fmt.Errorf("%w: the code carries %d bytes, not %d", ccsds.ErrLength, e.code.FrameLength, len(frame))
	}
	word := make(polynomial, m.Zeros+e.code.Len())
	for i := range m.FrameBits {
		word[m.Zeros+i] = frame[i/8] >> (7 - i%8) & 1
	}
	frameEnd := m.Zeros + m.FrameBits
	for run, factors := range e.generator {
		parity := word[frameEnd+run*m.Size:][:m.Size]
		for column := range frameEnd / m.Size {
			parity.addProduct(word[column*m.Size:][:m.Size], factors[column])
		}
	}
	for _, bit := range word[m.Zeros:] {
		symbols = append(symbols, int8(bit<<7)-64)
	}
	return symbols, nil
}
