from plcflow import Block, Samples
from plcflow.blocks import ErrorCounter


class Scale(Block):
    by: float = 1
    inputs = {"in": Samples}
    outputs = {"out": Samples}

    def work(self, samples):
        return self.by * samples


class Counter(ErrorCounter):
    pass
