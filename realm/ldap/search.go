package ldap

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	goldap "github.com/go-ldap/ldap/v3"

	"github.com/realmgate/realmgate/internal/textfile"
)

const (
	anyEntry     = "(objectClass=*)"
	noAttributes = "1.1"

	// Active Directory sends empty pages while it works through a slow filter,
	// and some servers keep one cookie throughout. Only a long run of pages
	// with nothing new shows a loop.
	maxIdlePages = 1000
)

var rangePattern = regexp.MustCompile(`(?i)^(.+);range=(\d{1,9})-(\d{1,9}|\*)$`)

// search may return entries along with an error.
func (c *conn) search(ctx context.Context, request *goldap.SearchRequest) (result *goldap.SearchResult, err error) {
	err = c.step(ctx, "search in "+textfile.Quote(request.BaseDN), func() error {
		result, err = c.client.Search(request)
		return err
	})
	return result, err
}

// read returns the entry dn, or nil if it does not match the filter.
func (c *conn) read(ctx context.Context, dn, filter, attribute string) (*goldap.Entry, error) {
	result, err := c.search(ctx, &goldap.SearchRequest{BaseDN: dn, Scope: goldap.ScopeBaseObject, Filter: filter, Attributes: []string{attribute}})
	if err != nil || len(result.Entries) == 0 {
		return nil, err
	}
	return result.Entries[0], nil
}

// readIfShown returns an attribute's values, or none if the server declines.
func (c *conn) readIfShown(ctx context.Context, dn, filter, attribute string) ([]string, error) {
	entry, err := c.read(ctx, dn, filter, attribute)
	if entry != nil {
		return valuesOf(entry, attribute), nil
	}
	var answer *goldap.Error
	if errors.As(err, &answer) && answer.ResultCode < goldap.ErrorNetwork && !goldap.IsErrorAnyOf(err, goldap.LDAPResultBusy, goldap.LDAPResultUnavailable) {
		return nil, nil
	}
	return nil, err
}

// query is a search of a whole subtree.
type query struct {
	base, filter string
	attributes   []string
}

// eachPage visits every entry once, with all its values, or returns an error.
// References name the parts of the subtree that other servers hold.
func (c *conn) eachPage(ctx context.Context, q query, size int, visit func(entries []*goldap.Entry, references []string)) error {
	paging := goldap.NewControlPaging(uint32(size))
	request := &goldap.SearchRequest{BaseDN: q.base, Scope: goldap.ScopeWholeSubtree, Filter: q.filter, Attributes: q.attributes, Controls: []goldap.Control{paging}}
	seen := map[string]bool{}
	for idle := 0; idle < maxIdlePages; idle++ {
		result, err := c.search(ctx, request)
		if err != nil {
			return err
		}
		var fresh []*goldap.Entry
		for _, entry := range result.Entries {
			if seen[entry.DN] {
				continue
			}
			if err := c.completeRanges(ctx, entry); err != nil {
				return err
			}
			seen[entry.DN], fresh, idle = true, append(fresh, entry), 0
		}
		if err := c.respell(ctx, fresh, q.attributes); err != nil {
			return err
		}
		visit(fresh, result.Referrals)
		next, paged := goldap.FindControl(result.Controls, goldap.ControlTypePaging).(*goldap.ControlPaging)
		switch {
		case !paged && len(paging.Cookie) > 0:
			return errors.New("the server stopped paging in mid-search")
		case !paged || len(next.Cookie) == 0:
			return nil
		}
		paging.SetCookie(next.Cookie)
	}
	return fmt.Errorf("the server sent %d pages with nothing new", maxIdlePages)
}

// completeRanges replaces "member;range=0-1499", which is how Active Directory
// sends the start of a long list, with "member" and all the values.
func (c *conn) completeRanges(ctx context.Context, entry *goldap.Entry) error {
	for _, attribute := range entry.Attributes {
		name, _, ranged := strings.Cut(strings.ToLower(attribute.Name), ";range=")
		if !ranged {
			continue
		}
		var all []string
		for part, start := entry, 0; ; {
			values, next, ok := findRange(part, name, start)
			if !ok {
				return fmt.Errorf("%s: the server did not send %s from value %d on", textfile.Quote(entry.DN), textfile.Quote(name), start)
			}
			if all = append(all, values...); next == 0 {
				break
			}
			var err error
			if part, err = c.read(ctx, entry.DN, anyEntry, fmt.Sprintf("%s;range=%d-*", name, next)); err != nil {
				return err
			}
			start = next
		}
		*attribute = goldap.EntryAttribute{Name: name, Values: all}
	}
	return nil
}

// findRange returns the values of name from start on, and where the next range
// starts: 0 after the last.
func findRange(entry *goldap.Entry, name string, start int) (values []string, next int, ok bool) {
	if entry == nil {
		return nil, 0, false
	}
	for _, attribute := range entry.Attributes {
		match := rangePattern.FindStringSubmatch(attribute.Name)
		if match == nil || !strings.EqualFold(match[1], name) || match[2] != strconv.Itoa(start) {
			continue
		}
		if match[3] == "*" {
			return attribute.Values, 0, true
		}
		if end, err := strconv.Atoi(match[3]); err == nil && end >= start && len(attribute.Values) > 0 {
			return attribute.Values, end + 1, true
		}
	}
	return nil, 0, false
}

// valuesOf returns an attribute's values that are not empty. Beside a ranged
// attribute there may be a second one of the same name, with none.
func valuesOf(entry *goldap.Entry, name string) (values []string) {
	for _, attribute := range entry.Attributes {
		if strings.EqualFold(attribute.Name, name) {
			for _, value := range attribute.Values {
				if value != "" {
					values = append(values, value)
				}
			}
		}
	}
	return values
}
