from monitor.analyzers.memory import Remembers


class Rules(Remembers):
    def __init__(self, *a):
        pass

    def check(self, *a):
        pass

    def reset_pump(self, *a):
        pass
