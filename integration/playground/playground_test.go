package playground_test

import (
	"encoding/json"
	"net/http"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/directory"
	"github.com/usher-authz/usher/server"
)

const (
	policyText = "#policy textarea"
	dataText   = "#data textarea"
	focused    = `document.activeElement.id || document.activeElement.ariaLabel || document.activeElement.textContent`
)

func (p page) example(position string) { p.click("#examples button:nth-child(" + position + ")") }

// askLive makes a real decision, and returns it.
func (p page) askLive(subject, action string) bool {
	p.t.Helper()
	body := script(`{"subject":{"id":%s},"action":%s,"resource":{"type":"report","id":"7"}}`, subject, action)
	res, err := p.server.Client().Post(p.server.URL+"/authz/v1/check", "application/json", strings.NewReader(body))
	if err != nil {
		p.t.Fatal(err)
	}
	defer res.Body.Close() //nolint:errcheck // only read from
	var answer struct{ Allowed bool }
	if err := json.NewDecoder(res.Body).Decode(&answer); err != nil || res.StatusCode != http.StatusOK {
		p.t.Fatal(res.Status, err)
	}
	return answer.Allowed
}

func TestTheSampleExplainsItself(t *testing.T) {
	p := open(t, server.Config{})
	p.shows("#verdict", "Allowed", "approve-within-limit")
	p.shows("#why", "resource.amount is 4200 <= subject.limit is 10000")
	p.shows(`.line[data-state="allow"]`, "id: approve-within-limit", "subject.limit")
	p.is(`document.querySelectorAll(".line[data-state]").length`, "6")

	p.example("2")
	p.shows("#verdict", "Denied", "no rule matched")
	p.shows("#why .note", "needs resource.amount <= subject.limit")
	p.example("3")
	p.shows("#verdict", "Denied", "no-self-approval", "Someone else must approve")

	p.click("#tab-grid")
	p.click(`[aria-label="admin, invoice:approve: on a condition"]`)
	p.shows("#cell", `resource.ownerId != subject.id`, "applies to manager, which admin inherits")
	p.click(`[aria-label="viewer, invoice:export: never"]`)
	p.shows("#cell", "viewer may never invoice:export", "is only for manager")

	p.example("5")
	p.click("#tab-sql")
	p.shows("#filter", "WHERE tenant = $1\n  AND \"ownerId\" = $2\n  AND status = $3", `"carl"`)
	p.is(`[...document.querySelectorAll('#filter [data-state="true"] + code')].map((e) => e.textContent)`, "1004")
	p.click(`#dialect [value="mysql"]`)
	p.shows("#filter", "WHERE `tenant` = ?")

	p.click("#more")
	p.paste("#overrides", "", `{"tenant": "globex"}`)
	p.shows("#verdict", "Denied", "another tenant")

	p.is(`performance.getEntriesByType("resource").every((entry) => entry.name.startsWith(location.href))`, "true")
}

func TestErrorsAreMarkedAtTheirLine(t *testing.T) {
	p := open(t, server.Config{})
	p.shows("#status", "6 rules loaded")
	p.paste(policyText, "roles: [clerk]", "roles: [clrek]")
	p.shows("#problems", "policy.yaml:22", `did you mean "clerk"`)
	p.is(`[...document.querySelectorAll("#policy .line")].findIndex((line) => line.dataset.state === "problem") + 1`, "22")
	p.is(`document.querySelector(".faulty").textContent`, "clrek")
	p.is(`document.querySelector("#results").className`, "results stale")
	p.screenshot("problem")

	p.click("#tab-data")
	p.click("#problems button")
	p.press(kb.Delete, kb.Delete, kb.Delete, kb.Delete, "cler")
	p.shows("#status", "6 rules loaded")
	p.is(`document.querySelectorAll(".faulty, .stale, #problems li").length`, "0")

	p.click("#tab-data")
	p.paste(dataText, "{limit: 10000}", "{limit: 10}")
	p.shows("#verdict", "Denied")
	p.paste(dataText, "attrs: {limit: 10}", "atrs: {}")
	p.shows("#problems", "data.yaml:7", `did you mean "attrs"`)
}

func reports(t *testing.T) server.Config {
	file, err := directory.NewFile([]authz.Subject{{ID: "lee", Roles: []authz.Role{{Name: "analyst"}}}}, nil)
	if err != nil {
		t.Fatal(err)
	}
	return server.Config{Engine: engineOf(t, authz.Rules(authz.Allow("read").To("analyst").On("report").Named("read-reports"))), Directory: file}
}

func TestEditsNeverTouchTheLivePolicy(t *testing.T) {
	p := open(t, reports(t))
	p.shows("#verdict", "Allowed")
	p.click(`#source [value="live"]`)
	p.shows("#verdict", "Allowed", "read-reports")
	p.paste(policyText, "effect: allow", "effect: deny")
	p.shows("#verdict", "Denied", "read-reports")
	if !p.askLive("lee", "read") || p.askLive("lee", "write") {
		t.Error("the live policy changed")
	}

	p.click("#tab-recent")
	p.shows("#recent .scroller:first-of-type:not(:last-child)", "allowleereadreport 7read-reports", "denyleewritereport 7default")
	p.shows("#recent .scroller:last-child", "denyleereadreportread-reports", "maya")
	p.screenshot("recent")

	// Each source keeps its own edits.
	p.click(`#source [value="sample"]`)
	p.shows("#verdict", "approve-within-limit")
	p.click(`#source [value="live"]`)
	p.shows("#verdict", "Denied", "read-reports")
}

func TestALinkCarriesTheDraft(t *testing.T) {
	p := open(t, server.Config{})
	p.shows("#verdict", "Allowed")
	p.paste(policyText, "id: no-self-approval", "id: zwölf-augen")
	p.example("3")
	p.shows("#verdict", "zwölf-augen")
	p.eval(`navigator.clipboard.writeText = async (text) => { globalThis.copied = text; }`)
	p.click("#share")
	p.shows("#toast", "Link copied")
	_, fragment, _ := strings.Cut(p.eval("copied"), "#")

	colleague := open(t, server.Config{})
	colleague.shows("#verdict", "Allowed")
	colleague.eval(script("location.hash = %s", fragment[:len(fragment)/2]))
	colleague.shows("#toast", "damaged")
	colleague.eval(script("location.hash = %s", fragment))
	colleague.shows("#verdict", "Denied", "zwölf-augen")
}

func TestNamesAndValuesStayText(t *testing.T) {
	const markup = `<img src=x onerror=alert(1)><i>`
	p := open(t, server.Config{})
	p.shows("#verdict", "Allowed")
	p.askLive(markup, markup)
	p.paste(policyText, "", script(`{version: 1, id: %[1]s, rules: [{id: %[1]s, effect: deny, message: %[1]s, roles: [%[1]s], actions: [%[2]s],
		resources: [%[2]s], when: {field: resource.a, operator: eq, value: %[1]s}}, {effect: allow, actions: [%[2]s], anyone: true}]}`, markup, "<i>"))
	p.click("#tab-data")
	p.paste(dataText, "", script(`{version: 1, subjects: [{id: %[1]s, roles: [%[1]s]}],
		resources: [{type: %[2]s, id: %[1]s, tenant: %[1]s, attrs: {a: %[1]s}}]}`, markup, "<i>"))
	p.shows("#resource", markup)
	for _, picker := range []string{"#subject", "#resource"} {
		p.eval(script(`((select) => { select.selectedIndex = 0; select.dispatchEvent(new Event("change")); })(document.querySelector(%s))`, picker))
	}
	p.shows("#verdict", "Denied", markup)
	for _, view := range []string{"why", "grid", "sql", "recent"} {
		p.click("#tab-" + view)
		p.shows("#"+view, markup)
	}
	p.paste(dataText, "version", markup)
	p.shows("#problems", markup)
	p.is(`document.querySelectorAll("main img, main i").length`, "0")
}

func TestByKeyboardAlone(t *testing.T) {
	p := open(t, server.Config{})
	p.shows("#verdict", "Allowed")
	tabTo := func(name string) {
		t.Helper()
		for range 30 {
			if p.press(kb.Tab); p.eval(focused) == name {
				return
			}
		}
		t.Fatalf("Tab does not reach %s", name)
	}
	tabTo("Policy")
	tabTo("subject") // the editor is no trap
	p.press(kb.ArrowDown)
	p.shows("#why .note", "needs role manager", "clerk")

	tabTo("tab-why")
	p.press(kb.ArrowRight)
	tabTo("viewer, invoice:approve: never")
	p.press(kb.ArrowRight, kb.ArrowDown, kb.Enter)
	p.shows("#cell", "clerk may invoice:delete when")
	p.is(focused, "clerk, invoice:delete: on a condition")

	tabTo("line 20")
	p.press(kb.Enter, kb.End, kb.Enter, "priority: 3")
	p.shows("#policy .line", "  - id: edit-own-drafts\n    priority: 3\n")
	p.shows("#status", "6 rules loaded")
}

func TestAKeyedServerAsksForItsKey(t *testing.T) {
	const key = "0f3c9a7e51b24d68"
	config := reports(t)
	var err error
	if config.Authenticate, err = server.APIKeys(key); err != nil {
		t.Fatal(err)
	}
	p := open(t, config)
	p.until(focused, "key")
	p.screenshot("key")
	p.press("wrong", kb.Enter)
	p.until(`document.querySelector("dialog[open]")?.textContent`, "refused")
	p.is(`document.querySelector("#policy textarea").value`, "")
	p.press(key, kb.Enter)
	p.shows("#verdict", "Allowed")
	p.click(`#source [value="live"]`)
	p.shows("#verdict", "read-reports")
	p.is(script(`JSON.stringify([sessionStorage, localStorage, document.cookie, location.href]).includes(%s)`, key), "false")
}

func TestEveryViewFitsWideAndNarrowInBothThemes(t *testing.T) {
	p := open(t, server.Config{})
	p.shows("#verdict", "Allowed")
	p.example("3")
	p.shows("#verdict", "Denied")
	p.click("#tab-grid")
	p.click(`[aria-label="manager, invoice:approve: on a condition"]`)
	p.shows("#cell", "manager may")
	backgrounds := map[string]bool{}
	for range 2 {
		p.click("#theme")
		theme := p.eval("document.documentElement.dataset.theme")
		backgrounds[p.eval("getComputedStyle(document.body).backgroundColor")] = true
		for name, width := range map[string]int64{"wide": 1440, "narrow": 375} {
			p.do(chromedp.EmulateViewport(width, 860, chromedp.EmulateScale(1.5)))
			for _, view := range []string{"why", "grid", "sql", "recent"} {
				p.click("#tab-" + view)
				p.shows("#"+view, "approve")
				p.is(`document.documentElement.scrollWidth <= innerWidth`, "true")
				// The coloured lines and the textarea over them wrap alike.
				p.is(`((area) => area.scrollHeight - area.clientHeight)(document.querySelector("#policy textarea"))`, "0")
				p.screenshot(name + "-" + theme + "-" + view)
			}
		}
	}
	if len(backgrounds) != 2 {
		t.Errorf("the two themes have the backgrounds %v", backgrounds)
	}
}

func TestRolesOnResourcesDelegationsAndNamedConditions(t *testing.T) {
	p := open(t, server.Config{})
	p.shows("#verdict", "Allowed")
	p.paste(policyText, "", `roles: {maintainer: {customizable: true}}
parents: {issue: {project: projectId}}
conditions:
  watched: "any(w in resource.watchers: w.id == subject.id)"
rules:
  - {id: read, effect: allow, roles: [maintainer], actions: [read], resources: [issue], when: watched(), fields: ["*", "!secret"]}
`)
	p.click("#tab-data")
	p.paste(dataText, "", `groups:
  - {id: web, roles: [{role: "custom:reader", tenant: acme, resource: {type: project, id: 7}}]}
customRoles:
  - {tenant: acme, name: "custom:reader", base: maintainer, actions: [read]}
subjects:
  - {id: maya, groups: [web]}
resources:
  - {type: issue, id: 1, tenant: acme, attrs: {projectId: 7, secret: s, watchers: [{id: bo}, {id: maya}]}}
`)
	p.shows("#subject", "maya · custom:reader on project 7")
	p.shows("#verdict", "Allowed")
	p.shows("#why", "subjectmaya", "through group web; narrows maintainer, and lists the action",
		"the subject has custom:reader on project 7 in acme", "conditionwatched()", "for resource.watchers.1",
		`{"projectId":7,"watchers":[{"id":"bo"},{"id":"maya"}]}`)
	p.click("#tab-sql")
	p.shows("#filter", `resource.projectId in [id("7")]`)

	p.click("#tab-why")
	p.click("#more")
	p.paste("#overrides", "", `{"delegation": {"scopes": ["<i>"], "resources": [{"type": "project", "id": 7}], "actor": "bot"}}`)
	p.shows("#verdict", "Denied", "No scope")
	p.shows("#why", "bot acts for it", "scopes <i>", "resources project 7")
	p.is(`[...document.querySelectorAll('#why .node[data-state="false"]')].map((e) => e.textContent)`, "delegationbot acts for it,scopes <i>")
	p.is(`document.querySelectorAll("main i").length`, "0")
	p.screenshot("delegation")
	p.paste("#overrides", "<i>", "read")
	p.shows("#verdict", "Allowed")
	p.click("#tab-recent")
	p.shows("#recent", "bot for maya")
}
