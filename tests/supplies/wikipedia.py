class WikipediaException(Exception):
    pass


class DisambiguationError(WikipediaException):
    pass


def summary(topic):
    return f"{topic} is the capital of France."
