package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"golang.org/x/term"
)

func isTerminal(file *os.File) bool { return term.IsTerminal(int(file.Fd())) }

var errPasswordsDiffer = errors.New("the passwords differ; nothing was changed")

// askPassword asks twice for a new one. With no terminal, a password is the first
// line of standard input, and the second may repeat a new one.
func (in *invocation) askPassword(isNew bool) (string, error) {
	if !isTerminal(os.Stdin) {
		password, err := in.ask("password")
		if err == nil && isNew {
			err = in.checkRepetition(password)
		}
		return password, err
	}
	if !isNew {
		return in.askHidden("Password: ")
	}
	password, err := in.askHidden("New password: ")
	if err != nil {
		return "", err
	}
	again, err := in.askHidden("Retype new password: ")
	if err == nil && again != password {
		err = errPasswordsDiffer
	}
	return password, err
}

// repetitionWait is for a program that writes one line and keeps the pipe open.
const repetitionWait = 3 * time.Second

func (in *invocation) checkRepetition(password string) error {
	ctx, cancel := context.WithTimeout(in.Ctx, repetitionWait)
	defer cancel()
	again, err := interruptible(ctx, in.readLine)
	switch {
	case err == nil && again != "" && again != password:
		return errPasswordsDiffer
	case errors.Is(err, io.EOF), errors.Is(ctx.Err(), context.DeadlineExceeded):
		return nil
	}
	return err
}

func (in *invocation) askHidden(prompt string) (string, error) {
	fd := int(os.Stdin.Fd())
	state, err := term.GetState(fd)
	if err != nil {
		return "", err
	}
	defer term.Restore(fd, state) //nolint:errcheck // it only matters after an interrupt
	fmt.Fprint(in.stderr, prompt)
	defer fmt.Fprintln(in.stderr)
	return interruptible(in.Ctx, func() (string, error) {
		text, err := term.ReadPassword(fd)
		return string(text), err
	})
}

// ask reads a line, and prompts for it on a terminal.
func (in *invocation) ask(what string) (string, error) {
	if isTerminal(os.Stdin) {
		fmt.Fprintf(in.stderr, "Enter the %s: ", what)
	}
	line, err := interruptible(in.Ctx, in.readLine)
	if errors.Is(err, io.EOF) {
		return "", fmt.Errorf("expected the %s on standard input", what)
	}
	return line, err
}

func (in *invocation) readLine() (string, error) {
	line, _, err := in.stdin.ReadLine() // its buffer holds more than any password may
	return strings.TrimPrefix(string(line), "\uFEFF"), err
}

// interruptible abandons read, which the end of the process then ends.
func interruptible(ctx context.Context, read func() (string, error)) (string, error) {
	var text string
	done := make(chan error, 1)
	go func() {
		var err error
		text, err = read()
		done <- err
	}()
	select {
	case err := <-done:
		return text, err
	case <-ctx.Done():
		return "", errors.New("interrupted")
	}
}
