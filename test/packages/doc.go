// Package packages checks that each way to install darter gives a server that works
// outside the checkout. Nothing is installed on the machine, and no container is run.
package packages
