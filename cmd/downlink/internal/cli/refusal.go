package cli

import (
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/cmd/downlink/internal/write/summary"
)

// refusalJSON is what info --json prints for an input that is not recognised.
type refusalJSON struct {
	Refused     string           `json:"refused"`
	Suggestions []suggestionJSON `json:"suggestions"`
}

type suggestionJSON struct {
	Flags   []string `json:"flags"`
	Packets int64    `json:"packets"`
	Frames  int64    `json:"frames"`
}

func flagsOf(s downlink.Suggestion) (flags []string) {
	if s.Input != downlink.InputAuto {
		flags = []string{"--input", string(s.Input)}
	}
	profile, _ := json.Marshal(s.Profile) //nolint:errchkjson // it has been written and read back once
	if string(profile) != "{}" {
		flags = append(flags, "--profile", string(profile))
	}
	return flags
}

// showRefusal prints what info has to say of a refusal, beside the error.
func (s *console) showRefusal(r *downlink.Refusal, asJSON, explain bool) {
	if explain && asJSON {
		fmt.Fprintln(s.stderr, r.Evidence)
	} else if explain {
		fmt.Fprintln(s.stdout, r.Evidence)
	}
	if !asJSON {
		return
	}
	out := refusalJSON{Refused: r.Error(), Suggestions: []suggestionJSON{}}
	for _, suggestion := range r.Suggestions {
		out.Suggestions = append(out.Suggestions, suggestionJSON{flagsOf(suggestion), suggestion.Packets, suggestion.Frames})
	}
	encoder := json.NewEncoder(s.stdout)
	encoder.SetIndent("", "  ")
	_ = encoder.Encode(out) //nolint:errchkjson // the run fails in any case
}

// advice gives each suggestion as a command that can be pasted.
func advice(args []string, r *downlink.Refusal) string {
	var text strings.Builder
	for _, suggestion := range r.Suggestions {
		gave := summary.Of(suggestion.Packets, "packet")
		if suggestion.Packets == 0 {
			gave = summary.Of(suggestion.Frames, "frame") + " and no packets"
		}
		words := slices.Concat([]string{"downlink"}, withFlags(args, flagsOf(suggestion)))
		for i, word := range words {
			words[i] = shellQuote(word)
		}
		fmt.Fprintf(&text, "On a sample of the input, this gave %s:\n  %s\n", gave, strings.Join(words, " "))
	}
	return text.String()
}

// withFlags returns a command line with other values for --profile and --input.
func withFlags(args, flags []string) (words []string) {
	for i := 0; i < len(args); i++ {
		name, _, joined := strings.Cut(args[i], "=")
		switch {
		case args[i] == "--":
			return slices.Concat(words, flags, args[i:])
		case name != "--profile" && (name != "--input" || !slices.Contains(flags, name)):
			words = append(words, args[i])
		case !joined:
			i++
		}
	}
	return append(words, flags...)
}

var plainWord = regexp.MustCompile(`^[\w@%+=:,./-]+$`)

func shellQuote(word string) string {
	if plainWord.MatchString(word) {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}
