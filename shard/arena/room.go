package arena

import "golang.org/x/sys/unix"

// spareBytes of mappings are left to Go's heap, which ends the process if it cannot grow.
// That is more than the server's reserve, so a new mapping never gets other writes refused.
const spareBytes = 40 << 20

// CheckRoom returns the system's error if a mapping of a size would leave the process too little, as under ulimit -d.
func CheckRoom(size int) error {
	probe, err := unix.Mmap(-1, 0, size+spareBytes, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
	if err != nil {
		return err
	}
	return unix.Munmap(probe)
}
