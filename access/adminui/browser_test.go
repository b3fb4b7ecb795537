package adminui_test

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/net/html"
)

// browser keeps a cookie, follows redirects, and sends forms as they stand.
type browser struct {
	t       testing.TB
	handler http.Handler
	header  http.Header
}

// page is a response, after any redirects.
type page struct {
	*httptest.ResponseRecorder
	b       *browser
	address string
	root    *html.Node
}

func (b *browser) request(method, address string, form url.Values) *httptest.ResponseRecorder {
	r, w := httptest.NewRequest(method, address, strings.NewReader(form.Encode())), httptest.NewRecorder()
	r.Header = b.header.Clone()
	r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	b.handler.ServeHTTP(w, r)
	if cookie, _, _ := strings.Cut(w.Header().Get("Set-Cookie"), ";"); cookie != "" {
		b.header.Set("Cookie", cookie)
	}
	return w
}

func (b *browser) send(method, address string, form url.Values) page {
	w := b.request(method, address, form)
	if w.Code == http.StatusSeeOther {
		return b.send(http.MethodGet, w.Header().Get("Location"), nil)
	}
	root, err := html.Parse(strings.NewReader(w.Body.String()))
	require.NoError(b.t, err)
	return page{w, b, address, root}
}

// get takes an address without the prefix.
func (b *browser) get(address string) page { return b.send(http.MethodGet, prefix+address, nil) }

func attr(n *html.Node, name string) (value string, present bool) {
	at := slices.IndexFunc(n.Attr, func(a html.Attribute) bool { return a.Key == name })
	if at < 0 {
		return "", false
	}
	return n.Attr[at].Val, true
}

func textOf(nodes ...*html.Node) string {
	var text strings.Builder
	for _, n := range nodes {
		for d := range n.Descendants() {
			if d.Type == html.TextNode {
				text.WriteString(d.Data + " ")
			}
		}
	}
	return strings.Join(strings.Fields(text.String()), " ")
}

// find returns the elements that have an attribute, with the value if one is given.
func (p page) find(name string, value ...string) (found []*html.Node) {
	for n := range p.root.Descendants() {
		if has, ok := attr(n, name); ok && (len(value) == 0 || has == value[0]) {
			found = append(found, n)
		}
	}
	return found
}

func (p page) text(id string) string { return textOf(p.find("id", id)...) }

// marked returns the ids of the fields that are marked as wrong.
func (p page) marked() (ids []string) {
	for _, n := range p.find("aria-invalid") {
		id, _ := attr(n, "id")
		ids = append(ids, strings.TrimPrefix(id, "f-"))
	}
	return ids
}

// links are those of the page, and the actions of its forms.
func (p page) links() (addresses []string) {
	for n := range p.root.Descendants() {
		href, _ := attr(n, "href")
		action, _ := attr(n, "action")
		if address := href + action; strings.HasPrefix(address, "/") && address != prefix+"/logout" {
			addresses = append(addresses, address)
		}
	}
	return addresses
}

// form returns the address and the values of the first form of the content that posts.
func (p page) form() (string, url.Values) {
	p.b.t.Helper()
	forms := page{root: p.find("id", "main")[0]}.find("method", "post")
	require.NotEmpty(p.b.t, forms, "no form on %s: %s", p.address, p.text("main"))
	values := url.Values{}
	for _, n := range (page{root: forms[0]}).find("name") {
		name, _ := attr(n, "name")
		value, _ := attr(n, "value")
		kind, _ := attr(n, "type")
		if _, checked := attr(n, "checked"); n.Data == "button" || kind == "checkbox" && !checked {
			continue
		}
		if n.Data == "select" {
			options := page{root: n}
			value, _ = attr(append(options.find("selected"), options.find("value")...)[0], "value")
		}
		values.Add(name, value)
	}
	action, _ := attr(forms[0], "action")
	return action, values
}

// typed is a query whose values replace a form's.
func withTyped(t testing.TB, values url.Values, typed string) url.Values {
	more, err := url.ParseQuery(typed)
	require.NoError(t, err)
	for name := range more {
		values[name] = more[name]
	}
	return values
}

func (p page) submit(typed string) page {
	p.b.t.Helper()
	action, values := p.form()
	return p.b.send(http.MethodPost, action, withTyped(p.b.t, values, typed))
}

// complete submits, and confirms if the page asks for that.
func (p page) complete(typed string) page {
	p.b.t.Helper()
	next := p.submit(typed)
	if next.Code == http.StatusOK && len(next.find("name", "reviewed")) > 0 {
		return next.submit(typed)
	}
	return next
}

// done is complete, for a change that must succeed.
func (p page) done(typed string) page {
	p.b.t.Helper()
	next := p.complete(typed)
	require.Equal(p.b.t, http.StatusOK, next.Code, "%s: %s", p.address, next.text("problem"))
	return next
}
