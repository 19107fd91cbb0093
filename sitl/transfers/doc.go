// Package transfers tests downloads through real companions and a real gateway, on
// a narrow radio channel in virtual time. It has no code of its own.
package transfers
