package cli

import "testing"

// These need a pseudo-terminal, which testscript has on few systems.
func TestOnATerminal(t *testing.T) { runScripts(t, "testdata/terminal/*.txtar") }
