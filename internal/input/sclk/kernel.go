package sclk

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// token matches a word of a text kernel: a string, an operator, a bracket, or anything else up to a separator.
var token = regexp.MustCompile(`'(?:[^']|'')*'|\+=|[=()]|[^\s,=()]*[^\s,=()+]`)

// variables returns what the data blocks of a text kernel assign.
func variables(text string) (map[string][]string, error) {
	var words []string
	inData := false
	for line := range strings.Lines(text) {
		switch strings.TrimSpace(line) {
		case `\begindata`:
			inData = true
		case `\begintext`:
			inData = false
		default:
			if inData {
				words = append(words, token.FindAllString(line, -1)...)
			}
		}
	}
	all := map[string][]string{}
	for len(words) > 0 {
		if len(words) < 3 || words[1] != "=" && words[1] != "+=" {
			return nil, fmt.Errorf("%.40q begins no assignment", words[0])
		}
		name, values, rest := words[0], words[2:3], words[3:]
		if words[2] == "(" {
			end := slices.Index(rest, ")")
			if end < 0 {
				return nil, fmt.Errorf("the list of %.40s does not end", name)
			}
			values, rest = rest[:end], rest[end+1:]
		}
		if words[1] == "=" {
			all[name] = nil
		}
		all[name], words = append(all[name], values...), rest
	}
	return all, nil
}

// j2000 is where a kernel's dates count from. They are in the clock's own time system, and so have no leap seconds.
var j2000 = time.Date(2000, 1, 1, 12, 0, 0, 0, time.UTC)

func number(word string) (float64, error) {
	date, isDate := strings.CutPrefix(word, "@")
	if !isDate {
		x, err := strconv.ParseFloat(strings.NewReplacer("D", "e", "d", "e").Replace(word), 64)
		if err != nil || math.IsNaN(x) || math.IsInf(x, 0) {
			return 0, fmt.Errorf("%.40q is no number", word)
		}
		return x, nil
	}
	for _, day := range []string{"2-Jan-2006", "2006-Jan-2", "2006-1-2", "2006-002"} {
		for _, clock := range []string{"-15:04:05", "/15:04:05", "T15:04:05", "-15:04", "/15:04", "T15:04", ""} {
			if t, err := time.Parse(day+clock, date); err == nil {
				return float64(t.Unix()-j2000.Unix()) + float64(t.Nanosecond())/1e9, nil
			}
		}
	}
	return 0, fmt.Errorf("%.40q is no date of a form that is read, such as @01-JAN-2010-00:01:06.184", word)
}
