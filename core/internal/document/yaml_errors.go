package document

import (
	"bytes"
	"fmt"
	"regexp"
	"sort"
	"strconv"
	"strings"
	"unicode/utf8"
)

var (
	yamlError     = regexp.MustCompile(`(?s)^(?:yaml: )?(?:line (\d+): )?(.*)$`)
	falseSpace    = regexp.MustCompile(`(?m)(?:^ *-?|:)([\x{a0}\x{2000}-\x{200b}\x{202f}\x{3000}])`)
	unknownAnchor = regexp.MustCompile(`^unknown anchor '(.*)' referenced$`)
)

const fenceAdvice = "a Markdown code fence; remove the lines of backticks"

// quantifierStart matches any(x in PATH: COND) up to its colon.
const quantifierStart = `\b(?i:any|all)\s*\(\s*\S+\s+(?i:in)\s+[^\s:]+\s*`

// QuantifierAdvice is for a condition with a quantifier that is not in quotes.
const QuantifierAdvice = `YAML takes the colon in any(…) and all(…) for the end of a key; put the whole condition in quotes`

// slips are the common causes of a syntax error. The group marks the place.
var slips = []struct {
	pattern *regexp.Regexp
	advice  string
}{
	{regexp.MustCompile(`^[ -]*(\t)`), "a tab in the indentation; YAML indents with spaces"},
	{regexp.MustCompile("^(```)"), fenceAdvice},
	{regexp.MustCompile(`^(<{7}|={7}|>{7})`), "a merge conflict is not resolved"},
	{regexp.MustCompile(`(?:^\s*|[:-]\s+|[\[,]\s*)(\*)(?:$|[^\w-])`), `YAML reads an unquoted * as an alias; put the name in quotes, as in "*"`},
	{regexp.MustCompile(`(?:[:-]\s+|[\[,]\s*)(!)[^!]`), `YAML reads a leading ! as a tag; put the value in quotes, as in "!salary"`},
	{regexp.MustCompile(`:\s+(\[\])\w`), `a list kind needs quotes, as in "[]string"`},
	{regexp.MustCompile(`[{,]\s*[\w.]+(\[\])\.`), `between braces, a key with [] needs quotes, as in "shares[].userId"`},
	{regexp.MustCompile(`\bwhen:\s+("[^"]*"|'[^']*'|\[[^\]]*\])\s*[^\s#,}]`), "YAML misreads a condition that starts with a quote or a bracket; put all of it in quotes, or under when: >-"},
	{regexp.MustCompile(`^[^"'#]*` + quantifierStart + `(:)(?:\s|$)`), QuantifierAdvice},
	{regexp.MustCompile(`^[\s-]*\w+:\s+[^\s"'{\[#][^#]*?(:)(?:\s|$)`), "a colon and a space inside a value; put the whole value in quotes"},
}

// explainYAML turns the parser's error into one with a place and, if it can, a cause.
func (d *Document) explainYAML(err error) error {
	parts := yamlError.FindStringSubmatch(err.Error())
	reported, _ := strconv.Atoi(parts[1])
	message := parts[2]
	if strings.HasPrefix(message, "exceeded max depth") {
		return d.errorAt(d.lineStart(reported), "%s", tooDeep)
	}
	number := d.faultyLine(err, reported)
	start := d.lineStart(number)
	line := d.restOfLine(start)
	line = line[:min(len(line), 4096)]
	if anchor := unknownAnchor.FindStringSubmatch(message); anchor != nil {
		offset := start + max(bytes.Index(d.text[start:], []byte("*"+anchor[1])), 0)
		return d.errorAt(offset, "no anchor &%.100s comes before this alias; if * is a wildcard, put the name in quotes", anchor[1])
	}
	for _, slip := range slips {
		if match := slip.pattern.FindSubmatchIndex(line); match != nil {
			return d.errorAt(start+match[2], "%s", slip.advice)
		}
	}
	// This one makes a value run on, so the parser may stumble only on the next line.
	above := d.lineStart(number - 1)
	if match := falseSpace.FindSubmatchIndex(d.text[above : start+len(line)]); match != nil {
		return d.errorAt(above+match[2], "a no-break or wide space, which YAML does not count as a space; use a plain one")
	}
	if i := bytes.IndexFunc(line, isSmartQuote); i >= 0 {
		r, _ := utf8.DecodeRune(line[i:])
		return d.errorAt(start+i, "%s", smartQuoteAdvice(r))
	}
	switch {
	case strings.Contains(message, "unknown escape"):
		message += `; in double quotes write \\ for a backslash, or use single quotes`
	case strings.Contains(message, "end of stream"):
		message += "; a quote is not closed"
	case strings.Contains(message, "expected key"), strings.Contains(message, "'-' indicator"), strings.Contains(message, "not allowed in this context"):
		message += "; check the indentation and the quotes here and on the line above"
	}
	return d.errorAt(start+len(line)-len(bytes.TrimLeft(line, " ")), "not valid YAML: %s", message)
}

func (d *Document) lineStart(line int) int {
	c := cursor{source: &d.source}
	return c.seek(line, 1)
}

// faultyLine finds the line that causes err. The parser reports where the
// enclosing block began, which can be far above, so this looks for the shortest
// start of the text that fails in the same way.
func (d *Document) faultyLine(err error, reported int) int {
	const worthSearching = 1 << 20
	if len(d.text) > worthSearching {
		return reported
	}
	first := max(reported, 1)
	lines := d.position(len(d.text)).Line
	found := first + sort.Search(lines-first+1, func(i int) bool {
		_, prefixErr := yamlDocuments(d.text[:d.lineStart(first+i+1)])
		return prefixErr != nil && prefixErr.Error() == err.Error()
	})
	return min(found, lines)
}

func isSmartQuote(r rune) bool { return strings.ContainsRune("“”„‘’‚«»", r) }

func smartQuoteAdvice(r rune) string {
	return fmt.Sprintf(`%c is a typographic (smart) quote, which does not quote anything; use "`, r)
}

var cutQuantifier = regexp.MustCompile(quantifierStart + `$`)

// IsCutQuantifier reports whether n is the map that YAML makes of a condition with a
// quantifier, when that is an item of a list and is not in quotes.
func IsCutQuantifier(n *Node) bool {
	return n.Kind() == Map && n.Len() > 0 && cutQuantifier.MatchString(n.At(0).Key())
}
