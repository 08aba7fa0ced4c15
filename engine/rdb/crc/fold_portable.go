//go:build !amd64 || purego

package crc

func byFolding(sum uint64, data []byte) (uint64, []byte) { return sum, data }
