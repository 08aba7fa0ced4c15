// Package process pins processes to cores, and reads their CPU time and memory.
package process
