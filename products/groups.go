package products

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/input/segments"
	"github.com/downlink/downlink/internal/spool"
)

const (
	maxGroups   = 100_000
	groupBuffer = 16 << 10
)

// A Group is a file that was sent as a group of segments.
type Group struct {
	APID     uint16        `json:"apid"`
	FirstSeq uint16        `json:"first_seq"`
	Time     ccsds.GPSTime `json:"time,omitzero"` // of its first segment
	Path     string        `json:"path"`          // in the folder
	// Status is complete, incomplete, or corrupt if a segment fails its CRC. The files of the last two end in .partial, and have the segments that came.
	Status   string `json:"status"`
	Segments int64  `json:"segments"`
	Size     int64  `json:"size"`
}

// Groups writes the data of each group of segments as a file, less the segment_header and segment_trailer that the profile gives
// to each segment. A group may be of any length. Set the fields, give it every packet in order, and end with Close.
//
// A packet that stands alone is a group of one, if the profile describes the segments of its APID or that has had a group.
// Nothing is written over another file. There may be 100,000 groups.
type Groups struct {
	Dir     string // it is made if need be
	Profile *downlink.Profile
	// OnGroup gets each group when it has ended.
	OnGroup func(Group) error
	// OnLoss, which may be nil, gets the segments that are in no file.
	OnLoss func(ccsds.Loss)

	folder spool.Folder
	router *downlink.Router
	tracks [ccsds.IdleAPID + 1]*groupTrack
	count  int
}

// A groupTrack follows one APID.
type groupTrack struct {
	layout downlink.Assignment
	habit  segments.Group
	serial int
	group  Group
	file   *spool.File // nil unless a group is open
	buffer []byte      // the end of its data
	seq    uint16      // of its last segment
}

// Add takes the next packet. An error is one of the disk, or of OnGroup.
func (g *Groups) Add(p *downlink.Packet) error {
	if g.Dir == "" || len(p.Data) < ccsds.MinLen {
		return errors.New("groups need a folder, and whole packets")
	}
	t := g.track(p.APID & ccsds.IdleAPID)
	t.habit.IsLater(p.Flags)
	isLater := p.Flags&ccsds.First == 0
	if t.habit.Habit != segments.Segmented && !isLater {
		return nil
	}
	const maxLost = 64 // a longer gap is more likely to hide the end of one group and the start of another
	step := ccsds.SeqStep(t.seq, p.Seq)
	isAnother := !isLater || t.habit.Habit == segments.Segmented && (step < 1 || step > maxLost)
	if t.file != nil && isAnother {
		if err := g.end(t, false); err != nil {
			return err
		}
	}
	if t.file == nil && g.count == maxGroups {
		g.lose(p.Loss(ccsds.OverLimit, fmt.Sprintf("more than %d groups", maxGroups)))
		return nil
	}
	isAfterLoss := isLater && (t.file == nil || step != 1)
	if t.file == nil {
		if err := g.begin(t, p); err != nil {
			return err
		}
	}
	if isAfterLoss {
		t.group.Status = "incomplete"
	}
	if err := g.append(t, p); err != nil || p.Flags&ccsds.Last == 0 {
		return err
	}
	return g.end(t, true)
}

func (g *Groups) track(apid uint16) *groupTrack {
	if g.tracks[apid] == nil {
		t := &groupTrack{layout: g.Profile.Assignment(apid)}
		if t.layout.SegmentHeader+t.layout.SegmentTrailer > 0 {
			t.habit.Habit = segments.Segmented
		}
		g.tracks[apid] = t
	}
	return g.tracks[apid]
}

func (g *Groups) lose(l ccsds.Loss) {
	if g.OnLoss != nil {
		g.OnLoss(l)
	}
}

func (t *groupTrack) name() string { return fmt.Sprintf("apid_%04d_%06d.bin", t.group.APID, t.serial) }

func (g *Groups) begin(t *groupTrack, p *downlink.Packet) (err error) {
	if g.router == nil {
		g.router, g.folder.Path = downlink.NewRouter(g.Profile), g.Dir
	}
	g.count++
	t.serial++
	t.group = Group{APID: p.APID, FirstSeq: p.Seq, Status: "complete"}
	if at, isTimed := g.router.Time(p); isTimed && p.Flags&ccsds.First != 0 {
		t.group.Time = at
	}
	t.file, err = g.folder.Begin(t.name())
	return err
}

func (g *Groups) append(t *groupTrack, p *downlink.Packet) error {
	t.seq = p.Seq
	data := p.Payload()
	if len(data) < t.layout.SegmentHeader+t.layout.SegmentTrailer {
		t.group.Status = "incomplete"
		g.lose(p.Loss(ccsds.Undecodable, "the segment is shorter than the profile's segment_header and segment_trailer"))
		return nil
	}
	if p.BadCRC && t.group.Status == "complete" {
		t.group.Status = "corrupt"
	}
	data = data[t.layout.SegmentHeader : len(data)-t.layout.SegmentTrailer]
	t.buffer = append(t.buffer, data...)
	t.group.Segments++
	t.group.Size += int64(len(data))
	if len(t.buffer) < groupBuffer {
		return nil
	}
	return t.flush()
}

func (t *groupTrack) flush() error {
	err := t.file.WriteAt(t.buffer, t.group.Size-int64(len(t.buffer)))
	t.buffer = t.buffer[:0]
	return err
}

func (g *Groups) end(t *groupTrack, hasLast bool) error {
	if !hasLast {
		t.group.Status = "incomplete"
	}
	err := cmp.Or(t.flush(), t.file.Finish(t.name(), t.group.Status == "complete"))
	t.group.Path, t.file, t.buffer = t.file.Name, nil, nil
	if err != nil || g.OnGroup == nil {
		return err
	}
	return g.OnGroup(t.group)
}

// Close ends the groups that are still open. An APID that has had only continuations leaves its flags at zero, and gives no file.
func (g *Groups) Close() (err error) {
	for _, t := range &g.tracks {
		switch {
		case t == nil || t.file == nil:
		case t.habit.Habit == segments.Unknown:
			err = cmp.Or(err, t.file.Remove())
			t.file = nil
		default:
			err = cmp.Or(err, g.end(t, false))
		}
	}
	return err
}
