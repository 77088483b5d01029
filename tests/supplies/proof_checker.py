class Checker:
    """A stand-in that accepts only `lia`."""

    def __init__(self, workspace):
        self.workspace = workspace

    def check(self, proof):
        return {"status": "Complete"} if "lia." in proof else {"status": "Error", "error": "the goal is still open"}

    def verify_proof(self, name, statement, proof):
        return self.check(proof)
