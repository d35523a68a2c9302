package table

import (
	"encoding/binary"
	"encoding/hex"
	"math"
	"slices"
	"sync"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/codec/row"
	"github.com/downlink/downlink/internal/kernel/decimal"
	"github.com/downlink/downlink/internal/kernel/join"
)

const tileCells = 640 // so that their slots stay in the L1 cache

// A textEncoder turns one batch at a time into lines. It goes by tiles of some rows:
// their cells are written to slots a column at a time, and the slots are then joined.
type textEncoder struct {
	*textFile
	states  []columnState
	leads   []join.Lead // for JSON
	rowRoom int         // for a row, but for its long cells
	buf     []byte
	count   int // of its rows
}

type columnState struct {
	second     int64    // of the last time
	clock      [24]byte // its text, as far as the decimal point
	labels     *[256][]byte
	constant   uint64 // its cells in the last tile, if isConstant
	isConstant bool
	varied     int // tiles for which its floats are not worth looking up
}

// A workshop is what an encoder needs only while it runs.
type workshop struct {
	slots   []slot           // row after row
	numbers []decimal.Number // of one column
	// floats recalls the text of doubles, since many a column has few values.
	floats [256]struct {
		cell uint64
		slot
	}
}

var workshops = sync.Pool{New: func() any {
	w := new(workshop)
	for i := range w.floats {
		w.floats[i].putFloat(0, false)
	}
	return w
}}

func (f *textFile) newEncoder() encoder {
	e := &textEncoder{textFile: f, states: make([]columnState, len(f.columns)), rowRoom: 256}
	for i, before := range f.before {
		e.states[i].second, e.rowRoom = -1, e.rowRoom+len(before)+join.Room
		if f.json {
			e.leads = append(e.leads, join.NewLead(before))
		}
	}
	return e
}

func (e *textEncoder) kept() int { return cap(e.buf) }

func (e *textEncoder) write() error {
	n, err := e.out.writeRows(e.buf, e.count, !e.json)
	e.written += int64(n)
	return err
}

func (e *textEncoder) encode(batch *row.Batch) {
	w, _ := workshops.Get().(*workshop)
	defer workshops.Put(w)
	width, nulls, null := len(e.columns), batch.Nulls, ""
	if e.json {
		null = "null"
	}
	tile := width * max(tileCells/width&^(decimal.Group-1), 8)
	w.slots, e.buf, e.count = slices.Grow(w.slots[:0], tile), e.buf[:0], len(batch.Cells)/width
	for at := 0; at < len(batch.Cells); at += tile {
		cells := batch.Cells[at:min(at+tile, len(batch.Cells))]
		slots := w.slots[:len(cells)]
		for i := range width {
			// A column that does not change still has its text from the tile before.
			c, isConstant := &e.states[i], allEqual(cells[i:], width)
			if at == 0 || !isConstant || !c.isConstant || c.constant != cells[i] {
				e.fill(w, i, slots[i:], cells[i:], width)
			}
			c.constant, c.isConstant = cells[i], isConstant
		}
		for ; len(nulls) > 0 && int(nulls[0]) < at+tile; nulls = nulls[1:] {
			slots[int(nulls[0])-at].set(null)
			e.states[uint32(nulls[0])%uint32(width)].isConstant = false
		}
		for from := 0; from < len(cells); from += width {
			e.appendLine(batch, slots[from:][:width], cells[from:])
		}
	}
}

// fill writes every step-th cell to its slot.
func (e *textEncoder) fill(w *workshop, column int, slots []slot, cells []uint64, step int) {
	slots = slots[:len(cells)]
	switch kind := e.columns[column].Type; kind {
	case row.Text, row.Hex, row.List:
		for i := 0; i < len(cells); i += step {
			slots[i][slotLen] = tooLong
		}
	case row.Time:
		for i := 0; i < len(cells); i += step {
			e.putTime(&slots[i], &e.states[column], int64(cells[i]))
		}
	case row.Float64:
		e.fillDoubles(w, &e.states[column], slots, cells, step)
	default:
		for i := 0; i < len(cells); {
			switch s, cell := &slots[i], cells[i]; {
			case kind == row.Enum:
				if label := e.label(column, cell); len(label) > slotText {
					s[slotLen] = tooLong
				} else {
					s[slotLen] = byte(copy(s[slotStart:], label))
				}
			case kind == row.Float32:
				e.putFloat(s, cell, true)
			case kind == row.Bool:
				*s = booleans[cell&1]
			case cell < uint64(len(smallNumbers)):
				binary.LittleEndian.PutUint32(s[slotStart:], smallNumbers[cell])
				s[slotLen] = byte(smallNumbers[cell] >> 24)
			case kind == row.Uint:
				s.putUint(cell)
			default:
				s.putInt(int64(cell))
			}
			i += step
			if i < len(cells) && cells[i] == cells[i-step] {
				i = repeat(slots, cells, uint(i), uint(step))
			}
		}
	}
}

// repeat copies the slot before i for as long as the cells are the same, and returns where they are not.
func repeat(slots []slot, cells []uint64, i, step uint) int {
	slots = slots[:len(cells)]
	for text, cell := slots[i-step], cells[i-step]; i < uint(len(cells)) && cells[i] == cell; i += step {
		slots[i] = text
	}
	return int(i)
}

var booleans = func() (both [2]slot) {
	both[0].set("false")
	both[1].set("true")
	return both
}()

func (e *textEncoder) fillDoubles(w *workshop, c *columnState, slots []slot, cells []uint64, step int) {
	slots = slots[:len(cells)]
	if c.varied > 0 {
		e.fillVaried(w, slots, cells, step)
		c.varied--
		return
	}
	found := 0
	for i := 0; i < len(cells); i += step {
		cell := cells[i]
		if known := &w.floats[(cell^cell>>32)*0x9e3779b97f4a7c15>>56]; known.cell == cell {
			slots[i], found = known.slot, found+1
		} else if e.putFloat(&slots[i], cell, false); isFinite(cell) {
			known.cell, known.slot = cell, slots[i]
		}
	}
	if 4*found*step < len(cells) {
		c.varied = 64
	}
}

func (e *textEncoder) fillVaried(w *workshop, slots []slot, cells []uint64, step int) {
	i := 0
	if decimal.Available() {
		n := (len(cells) + step - 1) / step &^ (decimal.Group - 1)
		w.numbers = slices.Grow(w.numbers[:0], n)[:n]
		decimal.Shortest(w.numbers, cells, step)
		for k := range w.numbers {
			if number := &w.numbers[k]; number.Found {
				slots[i].putNumber(number, cells[i]>>63)
			} else {
				e.putFloat(&slots[i], cells[i], false)
			}
			i += step
		}
	}
	for ; i < len(cells); i += step {
		e.putFloat(&slots[i], cells[i], false)
	}
}

func isFinite(cell uint64) bool { return cell>>52&0x7ff != 0x7ff }

func (e *textEncoder) putFloat(s *slot, cell uint64, single bool) {
	if e.json && !isFinite(cell) { // JSON has no NaN or infinity
		s.set("null")
	} else {
		s.putFloat(math.Float64frombits(cell), single)
	}
}

func (e *textEncoder) putTime(s *slot, c *columnState, t int64) {
	const clockLen = len("2006-01-02T15:04:05.")
	text := (*[40]byte)(s[slotStart:])
	s[slotStart], s[slotLen] = '"', byte(clockLen+10)
	if e.json {
		text, s[slotLen] = (*[40]byte)(s[slotStart+1:]), byte(clockLen+12)
	}
	if nanos := uint64(t - c.second*1e9); t >= 0 && nanos < 1e9 {
		*(*[24]byte)(text[:]) = c.clock
		text[clockLen] = '0' + byte(nanos/1e8)
		binary.LittleEndian.PutUint64(text[clockLen+1:], eightDigits(nanos%1e8)|zeros)
	} else if _, _ = ccsds.GPSTime(t).AppendText(text[:0]); t >= 0 { // it fits, and cannot fail
		c.second, c.clock = t/1e9, [24]byte(text[:])
	}
	text[clockLen+9], text[clockLen+10] = 'Z', '"'
}

func (e *textEncoder) label(column int, cell uint64) []byte {
	c := &e.states[column]
	if c.labels == nil {
		c.labels = new([256][]byte)
	}
	if cell < 256 && c.labels[cell] != nil {
		return c.labels[cell]
	}
	label := e.appendText([]byte{}, []byte(e.columns[column].Label(int64(cell))))
	if cell < 256 {
		c.labels[cell] = label
	}
	return label
}

func (e *textEncoder) appendLine(batch *row.Batch, slots []slot, cells []uint64) {
	b := e.buf
	for i := 0; i < len(slots); i++ {
		b = slices.Grow(b, e.rowRoom)
		var n, joined int
		if e.json {
			n, joined = join.Slots(b[len(b):cap(b)], slots[i:], e.leads[i:])
		} else if i > 0 || slots[0][slotLen] != tooLong {
			if i == 0 {
				b, i = append(b, slots[0].text()...), 1
			}
			n, joined = join.Slots(b[len(b):cap(b)], slots[i:], nil)
		}
		b, i = b[:len(b)+n], i+joined
		if i == len(slots) {
			break
		}
		b = append(b, e.before[i]...)
		switch {
		case slots[i][slotLen] != tooLong:
			b = append(b, slots[i].text()...)
		case e.columns[i].Type == row.Enum:
			b = append(b, e.label(i, cells[i])...)
		case e.columns[i].Type == row.Hex:
			b = e.quote(hex.AppendEncode(e.quote(b), batch.Data(cells[i])))
		case e.columns[i].Type == row.List && e.json:
			b = append(b, batch.Data(cells[i])...)
		default:
			b = e.appendText(b, batch.Data(cells[i]))
		}
	}
	if e.json {
		b = append(b, '}')
	}
	e.buf = append(b, '\n')
}
