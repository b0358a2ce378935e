package diff

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/usher-authz/usher/cmd/usher/internal/access"
	"github.com/usher-authz/usher/cmd/usher/internal/table"
	"github.com/usher-authz/usher/cmd/usher/internal/terminal"
)

const noChange = "No change in access."

// An escaper makes users' text safe for one format.
type escaper func(string) string

func (e escaper) list(names []string) string {
	escaped := make([]string, len(names))
	for i, name := range names {
		escaped[i] = e(name)
	}
	return strings.Join(escaped, ", ")
}

func (s Scope) text(escape escaper) string { return escape(s.Action) + " on " + escape(s.Resource) }

func (c Change) who(escape escaper) string {
	if c.Everyone {
		return "everyone"
	}
	var holders []string
	for _, roles := range c.Roles {
		holders = append(holders, access.Holder(roles))
	}
	for _, holdings := range c.OtherWays {
		var each []string
		for _, holding := range holdings {
			each = append(each, holding.String())
		}
		holders = append(holders, access.Holder(each))
	}
	return escape.list(holders)
}

func (o Outcome) text(escape escaper) string {
	var parts []string
	switch {
	case o.Gains && o.Loses:
		parts = append(parts, "may gain or lose")
	case o.Gains:
		parts = append(parts, "gains")
	case o.Loses:
		parts = append(parts, "loses")
	}
	if f := o.Fields; f != nil {
		if len(f.Gained) > 0 {
			parts = append(parts, "gains fields "+escape.list(f.Gained))
		}
		if len(f.Lost) > 0 {
			parts = append(parts, "loses fields "+escape.list(f.Lost))
		}
		if len(f.Gained)+len(f.Lost) == 0 {
			parts = append(parts, "fields may differ")
		}
	}
	return strings.Join(parts, "; ")
}

// sign marks a change that only gives with +, and one that only takes with -.
func (o Outcome) sign(palette terminal.Palette) string {
	gives := o.Gains || (o.Fields != nil && len(o.Fields.Gained) > 0)
	takes := o.Loses || (o.Fields != nil && len(o.Fields.Lost) > 0)
	switch {
	case gives == takes:
		return palette.Yellow("~")
	case gives:
		return palette.Green("+")
	default:
		return palette.Red("-")
	}
}

// WriteText writes the report for a terminal.
func (r Report) WriteText(w io.Writer, palette terminal.Palette) {
	if r.Same() {
		fmt.Fprintln(w, noChange)
	}
	for i, c := range r.Changes {
		if i == 0 || c.Scope != r.Changes[i-1].Scope {
			fmt.Fprintln(w, palette.Bold(c.Scope.text(terminal.Line)))
		}
		fmt.Fprintf(w, "  %s %s: %s\n", c.sign(palette), c.who(terminal.Line), c.Outcome.text(terminal.Line))
		if c.Gains || c.Loses {
			fmt.Fprintf(w, "      before: %s\n      after:  %s\n", terminal.Line(c.Before.String()), terminal.Line(c.After.String()))
		}
	}
	for _, setting := range r.Settings {
		fmt.Fprintln(w, palette.Bold(terminal.Line(setting.What)))
		for _, e := range setting.Effects {
			sign := Outcome{Gains: e.Gains, Loses: e.Loses}.sign(palette)
			fmt.Fprintf(w, "  %s %s: %s\n", sign, terminal.Line(e.Who), e.text(terminal.Line))
		}
	}
	for _, gap := range r.Gaps {
		fmt.Fprintf(w, "%s %s: %s\n", palette.Yellow("Not fully analysed:"), gap.text(terminal.Line), terminal.Line(gap.Why))
	}
}

// WriteMarkdown writes the report for a pull request.
func (r Report) WriteMarkdown(w io.Writer) {
	if r.Same() {
		fmt.Fprintln(w, noChange)
	}
	rows := [][]string{{"action", "resource", "who", "change", "before", "after"}}
	for _, c := range r.Changes {
		rows = append(rows, []string{
			table.Code(c.Action), table.Code(c.Resource), c.who(table.Code), c.Outcome.text(table.Code), c.Before.Markdown(), c.After.Markdown(),
		})
	}
	if len(r.Changes) > 0 {
		table.Markdown(w, rows)
	}
	if len(r.Changes) > 0 && len(r.Settings) > 0 {
		fmt.Fprintln(w)
	}
	if len(r.Settings) > 0 {
		table.Markdown(w, settingRows(r.Settings))
	}
	for _, gap := range r.Gaps {
		fmt.Fprintf(w, "\n**Not fully analysed:** %s: %s\n", gap.text(table.Code), table.Code(gap.Why))
	}
}

func settingRows(settings []Setting) [][]string {
	rows := [][]string{{"setting", "who", "change"}}
	for _, setting := range settings {
		for _, e := range setting.Effects {
			rows = append(rows, []string{table.Code(setting.What), table.Code(e.Who), e.text(table.Code)})
		}
		if len(setting.Effects) == 0 {
			rows = append(rows, []string{table.Code(setting.What), "", ""})
		}
	}
	return rows
}

func (e Effect) text(escape escaper) string {
	verb := "may lose "
	switch {
	case e.Gains && e.Loses:
		verb = "may gain or lose "
	case e.Gains:
		verb = "may gain "
	}
	return verb + escape.list(e.Actions)
}

// Replayed is the outcome of [Replay] for a file of requests.
type Replayed struct {
	Total   int       `json:"total"`
	Changed []Answers `json:"changed"`
}

func (r Replayed) summary() string {
	verb := "changes"
	if slices.ContainsFunc(r.Changed, func(a Answers) bool { return a.Unknown != "" || a.Given != nil }) {
		verb = "changes or may change"
	}
	return fmt.Sprintf("The answer %s for %d of %d recorded requests.", verb, len(r.Changed), r.Total)
}

func (a Answers) request() string {
	text := fmt.Sprintf("%s %s %s", cmp.Or(a.Request.Subject.ID, "(no id)"), a.Request.Action, a.Request.Resource.Type)
	if id := a.Request.Resource.ID; id != "" {
		text += "/" + id
	}
	if tenant := cmp.Or(a.Request.Tenant, a.Request.Resource.Tenant); tenant != "" {
		text += " in " + tenant
	}
	if a.Given != nil {
		text += ", if " + strings.Join(a.Given, " and ")
	}
	return text
}

func (a Answers) reasons() (before, after string) {
	if a.Unknown != "" {
		return "unknown: " + a.Unknown, "unknown: " + a.Unknown
	}
	return a.Before.Reason(), a.After.Reason()
}

// WriteText writes the requests for a terminal.
func (r Replayed) WriteText(w io.Writer, palette terminal.Palette) {
	fmt.Fprintf(w, "\n%s\n", palette.Bold(r.summary()))
	for _, a := range r.Changed {
		before, after := a.reasons()
		fmt.Fprintf(w, "  %s line %d: %s\n      before: %s\n      after:  %s\n", Outcome{Gains: a.After.Allowed, Loses: a.Before.Allowed}.sign(palette),
			a.Line, terminal.Line(a.request()), terminal.Line(before), terminal.Line(after))
	}
}

// WriteMarkdown writes the requests for a pull request.
func (r Replayed) WriteMarkdown(w io.Writer) {
	fmt.Fprintf(w, "\n%s\n", r.summary())
	rows := [][]string{{"line", "request", "before", "after"}}
	for _, a := range r.Changed {
		before, after := a.reasons()
		rows = append(rows, []string{strconv.Itoa(a.Line), table.Code(a.request()), table.Code(before), table.Code(after)})
	}
	if len(r.Changed) > 0 {
		fmt.Fprintln(w)
		table.Markdown(w, rows)
	}
}
