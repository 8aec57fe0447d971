package external

// TemporaryPrefix starts the name of each folder in Batch.Shared that no later run has a use for.
const TemporaryPrefix = "tmp-"
