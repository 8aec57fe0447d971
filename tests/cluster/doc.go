// Package cluster tests mlmc under a real Slurm, and across two hosts, all in
// network namespaces of its own. That takes root: for other users the tests
// skip, unless CI=true. The tag nodes adds the long tests on several nodes.
package cluster
