// Package promises holds the tests of what the module as a whole promises: what
// each package links, and that stores of earlier releases still open.
package promises
