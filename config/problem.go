package config

import "github.com/realmgate/realmgate/internal/textfile"

// ParseError is a line that cannot be understood. It has the fields File, Line
// and Cause, and prints as "user.cfg:6: cause". Such a line is never skipped,
// since it may have been a denial.
type ParseError = textfile.Error

// Warning is something well formed but unknown, such as an entry for a deleted
// user. It grants nothing, and a rewrite of the file keeps it.
type Warning struct {
	File    string
	Line    int // from 1; 0 if the value was not read from a file
	Message string
}

// String returns "user.cfg:6: message".
func (w Warning) String() string {
	return (&ParseError{File: w.File, Line: w.Line, Cause: w.Message}).Error()
}
