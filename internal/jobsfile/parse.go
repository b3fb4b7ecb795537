package jobsfile

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/names"
	"github.com/realmgate/realmgate/internal/storename"
	"github.com/realmgate/realmgate/internal/textfile"
)

// Parse reads jobs.cfg. An error is a *config.ParseError.
func Parse(data []byte) (*File, error) {
	text, err := textfile.Decode(storename.Jobs, data)
	if err != nil {
		return nil, err
	}
	p := parser{isSync: map[string]bool{}}
	for number, line := range textfile.Lines(text) {
		p.line = number
		if err := p.parseLine(line); err != nil {
			return nil, &config.ParseError{File: storename.Jobs, Line: number, Cause: err.Error()}
		}
	}
	p.trailing = p.comments
	for _, job := range p.Jobs() {
		if err := job.checkRequired(); err != nil {
			return nil, &config.ParseError{File: storename.Jobs, Line: job.Line, Cause: err.Error()}
		}
	}
	return &p.File, nil
}

type parser struct {
	File
	line     int
	comments []string        // waiting for the line that they precede
	isSync   map[string]bool // of each id so far
	given    map[string]string
}

func (p *parser) warn(format string, args ...any) {
	p.Warnings = append(p.Warnings, config.Warning{File: storename.Jobs, Line: p.line, Message: fmt.Sprintf(format, args...)})
}

func (p *parser) parseLine(raw string) error {
	line := textfile.Trim(raw)
	if textfile.IsComment(line) {
		p.comments = append(p.comments, strings.TrimRightFunc(raw, textfile.IsSpace))
		return nil
	}
	comments := p.comments
	p.comments = nil
	// A key has no colon, so a header needs neither a blank line nor the margin.
	if before, id, ok := strings.Cut(line, ":"); ok {
		if kind := strings.ToLower(textfile.Trim(before)); names.Plain("", kind) == nil && !slices.Contains(keys, kind) {
			return p.parseHeader(kind, textfile.Trim(id), comments)
		}
	}
	key, value := line, ""
	if at := strings.IndexFunc(line, textfile.IsSpace); at >= 0 {
		key, value = line[:at], textfile.Trim(line[at:])
	}
	if len(p.sections) == 0 || p.last().job != nil && names.Plain("", key) != nil {
		return errors.New(`expected a header "type: id", or "key value" below one`)
	}
	s := p.last()
	s.lines, s.kept = append(append(s.lines, comments...), "\t"+line), append(s.kept, comments...)
	if s.job == nil {
		return nil
	}
	if key = strings.ToLower(key); !slices.Contains(keys, key) {
		p.warn("a %s job has no setting %s%s", syncType, key, names.DidYouMean(key, slices.Values(keys)))
		s.kept = append(s.kept, "\t"+line)
		return nil
	}
	if earlier, twice := p.given[key]; twice && earlier != value {
		return fmt.Errorf("the job %s has two different values for %s", s.id, key)
	}
	p.given[key] = value
	return s.job.set(key, value)
}

func (p *parser) last() *section { return &p.sections[len(p.sections)-1] }

func (p *parser) parseHeader(kind, id string, above []string) error {
	s := section{id: id, above: above, lines: []string{kind + ": " + id}}
	if kind == syncType {
		if err := names.Plain("job", id); err != nil {
			return err
		}
		s.job = &Job{ID: id, Enabled: true, Line: p.line}
	} else if names.Near(kind, syncType, 2) {
		p.warn("a job of the type %s is never run (did you mean %s?)", kind, syncType)
	}
	if wasSync, twice := p.isSync[id]; twice && (wasSync || s.job != nil) {
		return fmt.Errorf("the job %s is defined twice", id)
	}
	p.sections, p.isSync[id], p.given = append(p.sections, s), s.job != nil, map[string]string{}
	return nil
}
