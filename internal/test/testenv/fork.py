"""Runs each script that a line of stdin asks for in a copy of this process, and answers with its exit code."""

import gc
import json
import os
import sys

import h5py  # noqa: F401
import numpy.testing  # noqa: F401

gc.freeze()  # a copy that ends then leaves the modules' memory untouched
print("ready", flush=True)
for line in sys.stdin:
    if copy := os.fork():
        print(os.waitstatus_to_exitcode(os.waitpid(copy, 0)[1]), flush=True)
        continue
    call = json.loads(line)
    for descriptor, path in enumerate([os.devnull, call["Stdout"], call["Stderr"]]):
        os.dup2(os.open(path, os.O_RDWR | os.O_CREAT), descriptor)
    os.chdir(call["Folder"])
    os.environ.clear()
    os.environ.update(setting.split("=", 1) for setting in call["Environment"])
    sys.argv[1:] = call["Args"] or []
    exec(call["Script"], {"__name__": "__main__"})
    break
