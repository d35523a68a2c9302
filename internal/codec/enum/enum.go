// Package enum names the values of enumerations.
package enum

import (
	"strconv"

	"golang.org/x/exp/constraints"
)

// Names maps the known values of an enumeration to their labels.
type Names[T constraints.Integer] map[T]string

// Of returns the label of v. An unknown value keeps its number.
func (n Names[T]) Of(v T) string {
	if name, ok := n[v]; ok {
		return name
	}
	return "unknown(" + strconv.FormatInt(int64(v), 10) + ")"
}
