package browser

import (
	"context"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"github.com/stretchr/testify/require"
)

// Person uses a browser by mouse and keyboard, and finds things by the words on
// the page. A script's error, or a breach of the content security policy, fails
// the test.
type Person struct {
	*Browser
	T *testing.T
}

// NewPerson starts a browser.
func NewPerson(t *testing.T) Person {
	b := Start(t)
	ctx, cancel := context.WithCancel(b.Context)
	messages := chromedp.Console(ctx)
	var reading sync.WaitGroup
	reading.Go(func() {
		for m, err := range messages {
			if err == nil && (m.IsException() || m.Source == "security") {
				t.Errorf("the console: %s", m)
			}
		}
	})
	t.Cleanup(func() {
		cancel()
		reading.Wait()
	})
	p := Person{b, t}
	p.setScreen(wide)
	return p
}

const patience = time.Minute

// Do takes steps that stay on the page.
func (p Person) Do(steps ...chromedp.Action[chromedp.Void]) {
	p.T.Helper()
	ctx, cancel := context.WithTimeout(p.Context, patience)
	defer cancel()
	require.NoError(p.T, chromedp.Do(ctx, steps...))
}

// load takes steps that lead to a new page.
func (p Person) load(steps ...chromedp.Action[chromedp.Void]) {
	p.T.Helper()
	ctx, cancel := context.WithTimeout(p.Context, patience)
	defer cancel()
	_, err := chromedp.RunResponse(ctx, steps...)
	require.NoError(p.T, err)
}

// Ask returns the string that a script yields or promises.
func (p Person) Ask(format string, args ...any) string {
	p.T.Helper()
	result, err := p.Eval(fmt.Sprintf(format, args...))
	require.NoError(p.T, err)
	return result
}

// Text is that of all the elements that match, with single spaces.
func (p Person) Text(selector string) string {
	p.T.Helper()
	return p.Ask(`[...document.querySelectorAll(%q)].map(e => e.innerText).join(" ").replace(/\s+/g, " ").trim()`, selector)
}

// named is a script for the first visible control with a name. The content comes
// before the menu, and a label's hint is not part of its name.
const named = `(name => {
	const controls = "a, button, summary, label";
	const found = [...document.querySelectorAll("main :is(" + controls + ")"), ...document.querySelectorAll(controls)].find(e =>
		e.checkVisibility() && (e.ariaLabel ?? e.innerText).trim().split("\n")[0].trim() === name);
	if (!found) throw new Error("nothing is called " + name + " on " + location + ": " + document.body.innerText);
	return found;
})(%q)`

func (p Person) clickOn(element string) chromedp.Action[chromedp.Void] {
	p.T.Helper()
	var x, y float64
	_, err := fmt.Sscan(p.Ask(`(e => {
		e.scrollIntoView({block: "center"});
		const box = e.getClientRects()[0];
		return (box.x + box.width / 2) + " " + (box.y + box.height / 2);
	})(%s)`, element), &x, &y)
	require.NoError(p.T, err)
	return chromedp.MouseClickXY(x, y)
}

// Click follows links and presses buttons, each of which leads to a new page.
func (p Person) Click(names ...string) {
	p.T.Helper()
	for _, name := range names {
		p.load(p.clickOn(fmt.Sprintf(named, name)))
	}
}

// Toggle clicks on what stays on the page, such as checkboxes and folded sections.
func (p Person) Toggle(names ...string) {
	p.T.Helper()
	for _, name := range names {
		p.Do(p.clickOn(fmt.Sprintf(named, name)))
	}
}

// Fill takes labels and texts by turns, and types each text over what its field has.
// In a list it types the start of an option.
func (p Person) Fill(fields ...string) {
	p.T.Helper()
	for i := 0; i < len(fields); i += 2 {
		p.Toggle(fields[i])
		if p.Ask(`document.activeElement.select?.(), document.activeElement.tagName`) == "SELECT" {
			p.Do(chromedp.KeyEvent(fields[i+1]))
			require.Contains(p.T, p.Ask(`document.activeElement.selectedOptions[0].text`), fields[i+1])
			continue
		}
		_, err := chromedp.Call(p.Context, input.InsertText, input.InsertTextParams{Text: fields[i+1]})
		require.NoError(p.T, err)
	}
}

// Press types into whatever the page has put the focus on, and ends with Enter.
func (p Person) Press(keys string) {
	p.T.Helper()
	p.Ask(`new Promise(requestAnimationFrame).then(() => "")`) // the focus is set when the page is first drawn
	p.load(chromedp.KeyEvent(keys + kb.Enter))
}

// TabTo presses Tab until a control has the focus.
func (p Person) TabTo(name string) {
	p.T.Helper()
	for tabs := 0; p.Ask(`(e => String((e.control ?? e) === document.activeElement))(`+named+`)`, name) != "true"; tabs++ {
		require.Less(p.T, tabs, 50, "the keyboard does not reach %s", name)
		p.Do(chromedp.KeyEvent(kb.Tab))
	}
}

// LogIn fills in the login page of the admin pages, which must be open.
func (p Person) LogIn(user, password string) {
	p.T.Helper()
	p.Fill("User name", user, "Password", password)
	p.Press("")
}

// Caller is who the admin pages say is logged in.
func (p Person) Caller() string { return p.Text("#caller") }
