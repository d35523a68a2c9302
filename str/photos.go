package str

import (
	"image"
	"image/color"
	"maps"
	"slices"

	"github.com/downlink/downlink/pus"
)

const (
	photoWindow = 15
	maxTrackers = 8
)

// A Photo is a rectangle of the detector, put together from its PDBs.
type Photo struct {
	pus.Telemetry // of the first window
	// Image holds 12-bit counts. Its bounds are detector coordinates, so that
	// its first row is the one that the ICD calls the bottom.
	Image   *image.Gray16
	Windows int
	Missing []image.Rectangle // windows that did not arrive, and are zero
}

// A PhotoAssembler joins windows into photos. Tracking sends windows too, but
// only a photo's lie side by side; a lone one counts if the tracker is known to
// be in PHOTO mode. A photo ends at a window that is off its grid or comes
// again, at a change of mode, or at Flush.
type PhotoAssembler struct {
	OnPhoto  func(*Photo)
	trackers map[uint8]*exposure // by PRID
}

type exposure struct {
	header    pus.Telemetry
	windows   map[image.Point][photoWindow * photoWindow]uint16
	origin    image.Point
	photoMode bool
	certain   bool
}

// Add takes any record, and ignores those that do not bear on photos.
func (a *PhotoAssembler) Add(record Record) {
	switch r := record.(type) {
	case *PDB:
		if r.XWidth == photoWindow && r.YHeight == photoWindow {
			a.addWindow(r)
		}
	case *SDB:
		a.tracker(r.APID).photoMode = r.OpMode == ModePhoto
	case *EventModePhoto:
		a.changeMode(r.APID, true)
	case *EventModeStandby:
		a.changeMode(r.APID, false)
	}
}

func (a *PhotoAssembler) tracker(apid uint16) *exposure {
	e := a.trackers[pus.PRID(apid)]
	if e == nil {
		if a.trackers == nil || len(a.trackers) == maxTrackers {
			a.Flush()
			a.trackers = make(map[uint8]*exposure)
		}
		e = &exposure{windows: make(map[image.Point][photoWindow * photoWindow]uint16)}
		a.trackers[pus.PRID(apid)] = e
	}
	return e
}

func (a *PhotoAssembler) changeMode(apid uint16, photo bool) {
	e := a.tracker(apid)
	// The event comes after its cycle's windows, so those may be the photo's first.
	if !photo {
		a.close(e)
	}
	e.photoMode, e.certain = photo, e.certain || photo && len(e.windows) > 0
}

func (a *PhotoAssembler) addWindow(r *PDB) {
	e, at := a.tracker(r.APID), image.Pt(int(r.XMin), int(r.YMin))
	has := func(p image.Point) bool { _, ok := e.windows[p]; return ok }
	if offset := at.Sub(e.origin); has(at) || offset.X%photoWindow != 0 || offset.Y%photoWindow != 0 {
		a.close(e)
	}
	if len(e.windows) == 0 {
		e.header, e.origin = r.Telemetry, at
	}
	e.certain = e.certain || e.photoMode || has(at.Sub(image.Pt(photoWindow, 0))) || has(at.Sub(image.Pt(0, photoWindow)))
	e.windows[at] = r.PV
}

func (a *PhotoAssembler) close(e *exposure) {
	if e.certain && a.OnPhoto != nil {
		a.OnPhoto(e.develop())
	}
	e.certain = false
	clear(e.windows)
}

func (e *exposure) develop() *Photo {
	window := image.Rect(0, 0, photoWindow, photoWindow)
	var bounds image.Rectangle
	for at := range e.windows {
		bounds = bounds.Union(window.Add(at))
	}
	photo := &Photo{Telemetry: e.header, Image: image.NewGray16(bounds), Windows: len(e.windows)}
	for y := bounds.Min.Y; y < bounds.Max.Y; y += photoWindow {
		for x := bounds.Min.X; x < bounds.Max.X; x += photoWindow {
			pixels, ok := e.windows[image.Pt(x, y)]
			if !ok {
				photo.Missing = append(photo.Missing, window.Add(image.Pt(x, y)))
			}
			for i, count := range pixels {
				photo.Image.SetGray16(x+i%photoWindow, y+i/photoWindow, color.Gray16{Y: count})
			}
		}
	}
	return photo
}

// Flush ends the photos that are open.
func (a *PhotoAssembler) Flush() {
	for _, prid := range slices.Sorted(maps.Keys(a.trackers)) {
		a.close(a.trackers[prid])
	}
}
