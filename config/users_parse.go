package config

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/storename"
	"github.com/realmgate/realmgate/internal/textfile"
)

// recordType is one kind of line in user.cfg.
type recordType struct {
	layout string // for messages
	fields int    // after the type
	parse  func(*usersParser, []string) (id string, err error)
}

const mostFields = 8

var recordTypes = map[string]recordType{
	"user":  {"user:id:enable:expire:first:last:email:comment:keys:", mostFields, (*usersParser).user},
	"token": {"token:id:expire:privsep:comment:", 4, (*usersParser).token},
	"group": {"group:id:users:comment:", 3, (*usersParser).group},
	"pool":  {"pool:id:comment:vms:storages:paths:", 5, (*usersParser).pool},
	"role":  {"role:id:privileges:", 2, (*usersParser).role},
	"acl":   {"acl:propagate:path:members:roles:", 5, (*usersParser).entry}, // and perhaps an expiry
}

// ParseUsers reads user.cfg. What is well formed but unknown is kept, and listed
// in Warnings. A line that cannot be understood is a *ParseError.
func ParseUsers(data []byte) (*Users, error) {
	text, err := textfile.Decode(storename.Users, data)
	if err != nil {
		return nil, err
	}
	p := usersParser{
		file: &Users{
			Users: make(map[string]User, strings.Count(text, "\nuser:")), Tokens: map[string]Token{},
			Groups: map[string]Group{}, Pools: map[string]Pool{}, Roles: map[string]Role{},
			Entries: slices.Grow([]Entry(nil), strings.Count(text, "\nacl:")), comments: map[recordKey][]string{},
		},
		poolOfVM: map[string]string{}, descriptions: map[recordKey][]string{}, privileges: map[string][]string{},
	}
	for number, line := range textfile.Lines(text) {
		p.line = number
		if err := p.parseLine(textfile.Trim(line)); err != nil {
			return nil, &ParseError{File: storename.Users, Line: number, Cause: err.Error()}
		}
	}
	p.placeComments(fileEnd)
	p.finish()
	return p.file, nil
}

type usersParser struct {
	file    *Users
	line    int
	fields  [mostFields]string
	started bool     // past the first record
	pending []string // "#" lines that wait for their record

	userIDs  []string // in the order of the file
	poolOfVM map[string]string
	// A group, pool or role may span lines; finish joins what they say.
	descriptions map[recordKey][]string
	privileges   map[string][]string
}

func (p *usersParser) warn(line int, message string) {
	p.file.Warnings = append(p.file.Warnings, Warning{File: storename.Users, Line: line, Message: message})
}

func (p *usersParser) keep(line, why string) {
	p.warn(p.line, why+"; the line grants nothing")
	p.file.unknown = append(p.file.unknown, line)
}

func (p *usersParser) placeComments(key recordKey) {
	if p.pending != nil {
		p.file.comments[key] = append(p.file.comments[key], p.pending...)
		p.pending = nil
	}
}

func (p *usersParser) parseLine(line string) error {
	if line[0] == '#' {
		p.pending = append(p.pending, line)
		return nil
	}
	if !p.started {
		p.started = true
		p.placeComments(fileStart)
	}
	kind, rest, hasFields := strings.Cut(line, ":")
	kind = strings.ToLower(textfile.Trim(kind))
	record, known := recordTypes[kind]
	if !known || !hasFields {
		return p.unknownRecord(kind, line, hasFields)
	}
	fields := p.fields[:record.fields]
	for i := range fields {
		if kind == "acl" && i == len(fields)-1 && !startsWithDigit(textfile.Trim(rest)) {
			fields[i] = "" // a comment may stand in place of the expiry
			break
		}
		fields[i], rest, _ = strings.Cut(rest, ":")
		fields[i] = textfile.Trim(fields[i])
	}
	rest = strings.TrimLeftFunc(rest, func(r rune) bool { return r == ':' || textfile.IsSpace(r) })
	if rest != "" && rest[0] != '#' {
		return fmt.Errorf(`too many fields for %s (write a ":" in text as %%3A)`, record.layout)
	}
	id, err := record.parse(p, fields)
	if errors.Is(err, errMisread) {
		p.keep(line, err.Error())
		return nil
	}
	if err != nil {
		return fmt.Errorf("%w (the form is %s)", err, record.layout)
	}
	if rest != "" {
		p.pending = append(p.pending, rest)
	}
	p.placeComments(recordKey{kind, id})
	return nil
}

func startsWithDigit(s string) bool { return s != "" && s[0]-'0' <= 9 }

// unknownRecord never quotes the line, which may hold a user's keys.
func (p *usersParser) unknownRecord(kind, line string, hasFields bool) error {
	isWord := kind != "" && strings.Trim(kind, "abcdefghijklmnopqrstuvwxyz0123456789_-") == ""
	if !hasFields || !isWord {
		return errors.New(`expected a record such as "user:joe@pve:1:0:", or a line that starts with "#"`)
	}
	what := "unknown record type " + textfile.Quote(kind) + names.DidYouMean(kind, maps.Keys(recordTypes))
	for word := range strings.FieldsFuncSeq(line, func(r rune) bool { return r == ':' || textfile.IsListSeparator(r) }) {
		if strings.Contains(strings.ToLower(word), "noaccess") || names.Near(word, "NoAccess", 2) && !strings.EqualFold(word, "access") && word[0] != '/' {
			return errors.New(what + " mentions NoAccess, so it may be meant as a denial")
		}
	}
	p.keep(line, what)
	return nil
}
