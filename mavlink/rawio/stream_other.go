//go:build !linux

package rawio

import "io"

// WrapStream returns stream.
func WrapStream(stream io.ReadWriter) io.ReadWriter { return stream }
