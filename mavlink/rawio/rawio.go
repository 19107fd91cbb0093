// Package rawio makes busy sockets and serial ports cheap. It serves mavmesh's own
// packages, and is not an API for other programs.
//
// Go takes every system call for one that may block, and wakes its monitor thread
// to watch it. For a process that sleeps between small reads, that costs more than
// the reads do. On Linux this package makes its calls raw, which is sound as they
// never block. Elsewhere it makes the usual ones.
package rawio
