def extract_math_answer(line):
    return float(line.rpartition("####")[2])
