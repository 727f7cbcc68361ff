"""Our own method: a model of the NPV over whole plans, climbed at each scale."""
