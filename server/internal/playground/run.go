package playground

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
	"github.com/usher-authz/usher/core/policyfile"
	"github.com/usher-authz/usher/core/sqlfilter"
	"github.com/usher-authz/usher/server/internal/api"
	"github.com/usher-authz/usher/server/internal/budget"
	"github.com/usher-authz/usher/server/internal/jsonbody"
	"github.com/usher-authz/usher/server/internal/native"
	"github.com/usher-authz/usher/server/internal/stored"
)

// trial is the state of the page.
type trial struct {
	policy, data, overrides string
	picks                   picks
	dialect                 sqlfilter.Dialect
	cell                    cellRef
}

// outcome has problems or a result.
type outcome struct {
	Problems []problem `json:"problems"`
	Result   *result   `json:"result,omitzero"`
}

type problem struct {
	// File is policy, data or request.
	File    string `json:"file"`
	Line    int    `json:"line"`
	Column  int    `json:"column"`
	Message string `json:"message"`
}

type result struct {
	Rules   int        `json:"rules"`
	Choices choices    `json:"choices"`
	Picks   picks      `json:"picks"`
	Request string     `json:"request"`
	Verdict verdict    `json:"verdict"`
	Entry   entry      `json:"entry"`
	Tree    []node     `json:"tree"`
	Grid    grid       `json:"grid"`
	Cell    *cell      `json:"cell,omitzero"`
	Filter  listFilter `json:"filter"`
}

func run(c *api.Call) (outcome, error) {
	t, err := readTrial(c.Body)
	if err != nil {
		return outcome{}, err
	}
	policyValues, dataValues := countValues(t.policy), countValues(t.data)
	if err := c.Reserve(valueWeight * int64(policyValues+dataValues)); err != nil {
		return outcome{}, err
	}
	engine, policyErr := loadPolicy(t.policy, policyValues)
	file, dataErr := loadData(t.data, dataValues)
	problems := append(problemsIn("policy", policyErr), problemsIn("data", dataErr)...)
	if len(problems) > 0 {
		return outcome{Problems: problems}, nil
	}

	if err := engine.ReplaceCustomRoles(file.CustomRoles()); err != nil {
		return outcome{}, err
	}

	r := &result{Rules: countRules(engine.Policy()), Choices: choicesOf(c.Context, engine, file)}
	r.Picks = r.Choices.settle(t.picks, engine)
	req, err := t.request(c, r.Picks, file)
	if err == nil {
		err = weighSteps(engine.Policy(), longestListIn(req, file))
	}
	if errors.Is(err, budget.ErrFull) {
		return outcome{}, err
	}
	if err != nil {
		return outcome{Problems: problemsIn("request", err)}, nil
	}
	text, err := json.MarshalIndent(req, "", "  ")
	explanation := engine.Explain(c.Context, req)
	r.Request, r.Verdict, r.Tree = string(text), verdictOf(explanation), treeOf(explanation, engine.Policy(), req)
	r.Tree = slices.Concat(subjectNodes(explanation, req), r.Tree, fieldNodes(c.Context, engine, req))
	r.Entry = entryOf(&req, explanation.Decision)
	r.Filter = filterOf(c.Context, engine, req, file, t.dialect)
	r.Grid = gridOf(c.Context, engine)
	if r.Grid.has(t.cell) { // an edit may have taken it away
		r.Cell = cellOf(c.Context, engine, t.cell)
	}
	return outcome{Result: r}, errors.Join(err, c.Context.Err())
}

func readTrial(body map[string]any) (trial, error) {
	var r jsonbody.Reader
	picked := r.Object(body["picks"], "picks")
	t := trial{
		policy: r.Text(body["policy"], "policy"), data: r.Text(body["data"], "data"), overrides: r.Text(body["overrides"], "overrides"),
		dialect: sqlfilter.Dialect(r.Text(body["dialect"], "dialect")),
		picks: picks{
			Subject: r.Text(picked["subject"], "picks.subject"), Tenant: r.Text(picked["tenant"], "picks.tenant"),
			Action: r.Text(picked["action"], "picks.action"), Resource: r.Text(picked["resource"], "picks.resource"),
		},
	}
	if ref := r.Object(body["cell"], "cell"); ref != nil {
		t.cell = cellRef{Role: r.Text(ref["role"], "cell.role"), Action: r.Text(ref["action"], "cell.action"), Type: r.Text(ref["type"], "cell.type")}
	}
	return t, r.Err
}

var errNoGoCode = errors.New("the playground does not run Go conditions")

func loadPolicy(text string, values int) (*authz.Engine, error) {
	if err := weighFile(text, values); err != nil {
		return nil, err
	}
	if countWithCalls(text) > maxValues {
		return nil, overLimit("keys and values in a policy, with its named conditions written out", maxValues)
	}
	set, err := policyfile.Parse("policy.yaml", []byte(text))
	if err != nil {
		return nil, err
	}
	if err := weighPolicy(set); err != nil {
		return nil, err
	}
	opts := []authz.Option{authz.WithLogger(slog.New(slog.DiscardHandler))}
	for _, name := range set.Funcs() {
		opts = append(opts, authz.WithFunc(name, func(context.Context, authz.Request) (bool, error) { return false, errNoGoCode }))
	}
	return authz.New(set, opts...)
}

func loadData(text string, values int) (*directory.File, error) {
	if err := weighFile(text, values); err != nil {
		return nil, err
	}
	if strings.TrimSpace(text) == "" {
		return directory.NewFile(nil, nil)
	}
	file, err := directory.ParseFile("data.yaml", []byte(text))
	if err != nil {
		return nil, err
	}
	return file, weighData(file)
}

func problemsIn(file string, err error) []problem {
	const longest = 1000
	invalid, ok := errors.AsType[*authz.InvalidError](err)
	switch {
	case err == nil:
		return nil
	case !ok:
		return []problem{{File: file, Message: clip(err.Error(), longest)}}
	}
	problems := make([]problem, len(invalid.Problems))
	for i, p := range invalid.Problems {
		problems[i] = problem{file, p.Pos.Line, p.Pos.Column, clip(p.Message, longest)}
	}
	return problems
}

// request makes the request as /v1/check would: from the picks, the overrides and the data.
func (t trial) request(c *api.Call, picked picks, file *directory.File) (authz.Request, error) {
	body := picked.body()
	if strings.TrimSpace(t.overrides) != "" {
		keys, err := jsonbody.Decode(strings.NewReader(t.overrides), c.Reserve)
		if err != nil {
			return authz.Request{}, err
		}
		maps.Copy(body, keys)
		if err := moveDelegation(body); err != nil {
			return authz.Request{}, err
		}
	}
	// From here on the call is about the page's request and data, not the live ones.
	c.Body, c.Data = body, stored.New(file, slog.New(slog.DiscardHandler))
	req, err := native.ReadRequest(c)
	if err != nil {
		return req, err
	}
	return req, weighRequest(req)
}

// moveDelegation gives the key "delegation" to the subject, so that one can be tried
// without writing out the subject that is picked.
func moveDelegation(body map[string]any) error {
	delegation, isGiven := body["delegation"]
	subject, isObject := body["subject"].(map[string]any)
	if !isGiven || !isObject {
		return nil
	}
	if _, hasOwn := subject["delegation"]; hasOwn {
		return errors.New("there is a delegation in the subject and another beside it; give one")
	}
	subject["delegation"] = delegation
	delete(body, "delegation")
	return nil
}
