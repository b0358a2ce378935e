package playground_test

import (
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/usher-authz/usher/server"
)

const picturedPolicy = `version: 1
id: billing
algorithm: deny-overrides

roles:
  manager: {}
  viewer: {}
  clerk: {inherits: [viewer]}
  admin: {inherits: [manager]}

rules:
  - id: approve-within-limit
    effect: allow
    roles: [manager]
    actions: ["invoice:approve"]
    when: resource.amount <= subject.limit

  - id: no-self-approval
    effect: deny
    actions: ["invoice:approve"]
    when: resource.ownerId == subject.id
    message: Someone else must approve your invoice.
`

// TestPicture sets up the page that the manual shows. To make docs/playground.png again,
// run this from the top of the repository:
//
//	USHER_SCREENSHOTS="$PWD/docs" go test -count=1 -run TestPicture ./integration/playground
//	pngquant --force --ext .png docs/playground.png
func TestPicture(t *testing.T) {
	p := open(t, server.Config{})
	p.do(chromedp.EmulateViewport(1200, 620))
	p.shows("#verdict", "Allowed")
	p.example("3")
	p.shows("#verdict", "Denied")
	p.paste(policyText, "", picturedPolicy)
	p.shows("#status", "2 rules")
	p.shows("#verdict", "Denied", "no-self-approval")
	p.eval(`document.activeElement.blur()`)
	p.screenshot("playground")
}
